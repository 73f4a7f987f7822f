"""A methods paragraph, and the assumptions, for each estimator."""

from typing import Any

_SOURCES = {
    "Anderson 1995": (
        "Anderson, C. S. 1995. Measuring and correcting for size selection in "
        "electrofishing mark-recapture experiments. Transactions of the American "
        "Fisheries Society 124."
    ),
    "Breton et al. 2013": (
        "Breton, A. R., J. A. Hawkins and D. L. Winkelman. 2013. Correcting "
        "length-frequency distributions for imperfect detection. North American "
        "Journal of Fisheries Management 33:1156-1165."
    ),
    "McNair et al. 2018": (
        "McNair, J. N., C. R. Ruetz III, A. Carlson and J. Suh. 2018. Reducing effects "
        "of dispersal on the bias of 2-sample mark-recapture estimators of stream fish "
        "abundance. PLoS ONE 13(8): e0200733."
    ),
    "Ogle 2013": (
        "Ogle, D. 2013. fishR vignette: depletion methods for estimating abundance."
    ),
    "Seber and Le Cren 1967": (
        "Seber, G. A. F. and E. D. Le Cren. 1967. Estimating population parameters "
        "from catches large relative to the population."
    ),
}
_CLOSED = "No fish were born, died, entered or left between the samples."
_MARKS = "No mark was lost or overlooked, and marked fish mixed with the rest."
_ALIKE = "All the fish were equally easy to catch. If not, the estimate is too low."
_BY_SIZE = "Fish of one length were equally easy to catch, and every size could be."
_EFFORT = "Every pass had the same effort."
_LOGNORMAL = "The interval is lognormal on the number of fish never caught"
_PROFILE = "The interval is from the profile likelihood."
_REMOVAL = (_ALIKE, _EFFORT)
_DESIGNS = {
    "both": "for each of the two samples",
    "cross-sectional": "for the first sample",
    "longitudinal": "for the second sample",
    "shared": "for the two samples together",
    "depletion": "from the fall in the catch of new fish",
}

_METHODS = {
    "SplineSelectivity": (
        "Capture probability was fitted as a smoothing spline of length, {curves}, "
        "and each fish was weighted by its inverse (Anderson 1995). "
        f"{_LOGNORMAL}, with allowance for smoothing and for any correction of "
        "small-sample bias.",
        (_MARKS, _BY_SIZE),
    ),
    "LogisticSelectivity": (
        "Capture probability was fitted as a three-parameter logistic curve of length, "
        "{curves}, and each fish was weighted by its inverse "
        f"(Anderson 1995). {_LOGNORMAL}.",
        (_MARKS, _BY_SIZE),
    ),
    "BinnedSelectivity": (
        "Chapman's estimator was applied in length groups and summed (see Anderson "
        "1995). The interval combines the groups' profile intervals.",
        (_MARKS, "Fish in one length group were equally easy to catch."),
    ),
    "HugginsLengthFreq": (
        "Capture probability was fitted by Huggins's conditional likelihood with the "
        "formula {formula_}, and each fish was weighted by the inverse of its chance "
        f"of being caught at all (Breton et al. 2013). {_LOGNORMAL}.",
        (
            "No tag was lost or overlooked.",
            "The formula holds all that makes one fish easier to catch than another.",
        ),
    ),
    "ChapmanEstimator": (
        "Abundance was estimated from marks and recaptures by the {method} form of the "
        f"Petersen estimator (see McNair et al. 2018). {_PROFILE}",
        (_MARKS, _ALIKE),
    ),
    "SchnabelEstimator": (
        "Abundance was estimated from a series of mark-recapture samples by the "
        f"{{method}} formula. {_PROFILE}",
        (_MARKS, _ALIKE),
    ),
    "ZippinRemoval": (
        "Abundance was estimated from removal passes by Zippin's maximum likelihood "
        f"(Seber and Le Cren 1967; Ogle 2013). {_PROFILE}",
        _REMOVAL,
    ),
    "CarleStrubRemoval": (
        "Abundance was estimated from removal passes by Carle and Strub's weighted "
        f"likelihood (see Ogle 2013). {_PROFILE}",
        _REMOVAL,
    ),
    "SchnuteRemoval": (
        "Abundance was estimated from removal passes by Schnute's likelihood, in which "
        f"the first pass has its own capture probability. {_PROFILE}",
        (
            "After the first pass, all the fish left were equally easy to catch, with "
            "the same effort.",
        ),
    ),
    "LeslieDepletion": (
        "Abundance was estimated by Leslie's regression of catch per effort on "
        f"cumulative catch (see Ogle 2013). {_PROFILE}",
        (_ALIKE, "Catchability was constant."),
    ),
    "DeLuryDepletion": (
        "Abundance was estimated by DeLury's regression of log catch per effort on "
        f"cumulative effort (see Ogle 2013). {_PROFILE}",
        (
            _ALIKE,
            "Catchability was constant, and each period took a small share of the "
            "fish.",
        ),
    ),
}


def describe_method(model: Any) -> str:
    curves = _DESIGNS.get(getattr(model, "design_", ""))
    text = _METHODS[type(model).__name__][0].format(curves=curves, **vars(model))
    return text + " Ricker's modification was used." * getattr(model, "ricker", False)


def assumptions(model: Any) -> list[str]:
    return [_CLOSED, *_METHODS[type(model).__name__][1]]


def sources(text: str) -> list[str]:
    return [full for short, full in _SOURCES.items() if short in text]
