"""The estimators for tallies of marks and recaptures."""

from typing import Any

from sklearn.utils.validation import check_is_fitted

from fishlearn._utils._parameters import check_choice, check_flag
from fishlearn.base import CLOSED, EQUAL_CATCHABILITY, MARKS_KEPT, Source
from fishlearn.counts._estimator import SitesMixin, TallyEstimator
from fishlearn.counts._sites import BORROWING
from fishlearn.counts.recapture._chapman import (
    ChapmanFit,
    read_recaptures,
)
from fishlearn.counts.recapture._formulas import FORMS
from fishlearn.counts.recapture._schnabel import SchnabelFit, read_census
from fishlearn.counts.recapture.tag_loss._retention import RetentionFit, check_retention

_PROFILE = (
    "from the profile of the hypergeometric likelihood, widened if necessary to "
    "include the estimate."
)
_FORM_SOURCES = {
    "chapman": ("Chapman 1951", Source.CHAPMAN),
    "petersen": ("see Ricker 1975", Source.RICKER),
    "ricker": ("Ricker 1975", Source.RICKER),
    "bailey": ("Bailey 1951", Source.BAILEY),
}


class ChapmanEstimator(SitesMixin, TallyEstimator):
    """Mark-recapture abundance from two samples, with no correction for size.

    A row of `X` is a site or size group: ``marked, caught, recaptured``. `caught` is
    all of the second sample, recaptures included. From tallies, abundance is of the
    fish alive when the marked ones were released; add any that died at marking. From
    capture histories in `y`, the fish removed at marking are added for you.

    The default interval is the profile of the hypergeometric likelihood, widened if
    need be to take in the estimate. The other methods are ``"profile"``, ``"exact"``
    and ``"wald"``, and FSA's ``"binomial"`` (Wilson's), ``"binomial-exact"``,
    ``"poisson"``, ``"normal"`` and ``"hypergeometric"``. With FSA's methods, the
    interval of a sum of rows is Wald's.

    Parameters
    ----------
    method : {"chapman", "petersen", "ricker", "bailey"}, default="chapman"
    pool : bool, default=False
        Give all the rows the same capture probabilities. The estimate from their summed
        counts is divided among them as the fish handled are.
    retention : float or (float, float), optional
        The share of the tags that last until the second sample, from another study, and
        its standard error. It multiplies the estimate, and widens every interval.

    Attributes
    ----------
    abundance_, abundance_se_ : float
        Summed over the rows; NaN if any has no estimate.
    capture_probability_ : float
        In the first sample, for the rows together. A row with only `marked` borrows it.
    borrowed_ : ndarray of bool, shape (n_sites,)
        Whether each row's estimate used the other rows.
    status_, message_ : str
        The status of the total, and its reason. The total fails if any row does, and is
        ``"weak"`` if rows in doubt, as with fewer than seven recaptures, make up over a
        tenth of it.

    See Also
    --------
    SplineSelectivity : For fish that were measured.
    DarrochEstimator : For areas or periods that were fished unequally.
    DoubleTagEstimator : For fish with two tags.
    SchnabelEstimator : For more than two samples.

    References
    ----------
    Chapman, D. G. 1951. Some properties of the hypergeometric distribution with
    applications to zoological censuses. University of California Publications in
    Statistics 1:131-160.

    Bailey, N. T. J. 1951. On estimating the size of mobile populations from recapture
    data. Biometrika 38:293-306.

    Ricker, W. E. 1975. Computation and interpretation of biological statistics of fish
    populations. Fisheries Research Board of Canada Bulletin 191.

    Examples
    --------
    >>> round(ChapmanEstimator().fit([418, 485, 198]).abundance_, 1)
    1022.3
    >>> histories, fish = ["10", "01", "11", "x0"], [60, 50, 25, 12]
    >>> round(ChapmanEstimator().fit(None, histories, fish).abundance_, 1)
    262.4
    """

    takes = ("recapture", "histories")
    assumptions = (CLOSED, MARKS_KEPT, EQUAL_CATCHABILITY)
    result_: ChapmanFit | RetentionFit  # type: ignore[assignment]

    def __init__(
        self,
        *,
        method: str = "chapman",
        pool: bool = False,
        retention: float | tuple[float, float] | None = None,
    ) -> None:
        self.method = method
        self.pool = pool
        self.retention = retention

    @property
    def method_name(self) -> str:
        """The form of the estimator."""
        return self.method

    def fit(
        self, X: Any, y: Any = None, sample_weight: Any = None
    ) -> "ChapmanEstimator":
        """Estimate abundance at each site: a row of `X`, or all of a flat list.

        If `y` holds capture histories, they are tallied as one site, each standing for
        `sample_weight` fish. `X` is then ignored, but that a column ``length`` is
        tested for size selectivity.
        """
        form = check_choice(self.method, "method", FORMS)
        pool = check_flag(self.pool, "pool")
        retention = None if self.retention is None else check_retention(self.retention)
        tallies, n_removed, sample_lengths = read_recaptures(X, y, sample_weight)
        plain = ChapmanFit(
            tallies,
            form=form,
            pool=pool,
            n_removed=n_removed,
            sample_lengths=sample_lengths,
        )
        self.result_ = fit = RetentionFit(plain, retention) if retention else plain
        self.n_features_in_, self.borrowed_ = (
            len(tallies.names),
            fit.sites.borrowed.copy(),
        )
        fish = plain.pooled_abundance * (retention.rate if retention else 1)
        self.capture_probability_ = float(plain.pooled.marked / fish)
        self._set_estimate(fit.abundance, fit.se, fit.status)
        return self

    @property
    def sources(self) -> tuple[str, ...]:  # type: ignore[override]
        """The references that the methods paragraph cites."""
        return (_FORM_SOURCES.get(self.method, _FORM_SOURCES["chapman"])[1],)

    def describe_method(self) -> str:
        """Return a paragraph on the fitted method and its default interval."""
        check_is_fitted(self)
        result = self.result_
        fit = result.plain if isinstance(result, RetentionFit) else result
        several_sites = len(self.borrowed_) > 1
        sentences = [
            "Abundance was estimated from marks and recaptures by the "
            f"{fit.form.title()} form of the Petersen estimator "
            f"({_FORM_SOURCES[fit.form][0]})."
        ]
        if not several_sites:
            sentences.append(f"The interval is {_PROFILE}")
        elif fit.pool:
            sentences.append(
                "The estimate from the summed counts of the sites was divided among "
                "them in proportion to the fish handled. The interval for those counts "
                f"is {_PROFILE} A site's interval adds the error of its own catch."
            )
        else:
            sentences.append(
                f"The interval of a site with two samples is {_PROFILE} The sites were "
                "summed, and their intervals combined."
            )
        if several_sites and fit.single_catch.any():
            sentences.append(BORROWING)
        if isinstance(result, RetentionFit):
            sentences.append(
                "The estimate was multiplied by a tag retention of "
                f"{result.retention.rate:g} (SE {result.retention.se:g}), whose error "
                "was added to the interval."
            )
        if fit.n_removed:
            sentences.append(
                "Fish removed in the first sample were added to the estimate and its "
                "limits."
            )
        return " ".join(sentences)


class SchnabelEstimator(TallyEstimator):
    """Mark-recapture abundance from a series of samples.

    A row of `X` is an occasion: ``caught, recaptured`` and optionally ``released``, all
    the marked fish put back, which by default is all that were caught. A column
    ``occasion`` or ``period`` puts the rows in order. Cells that the formula never uses
    may be blank: the first recaptures, the last release, and the first catch if its
    release is given. Capture histories in `y` may take the place of `X`.

    The interval ``"profile"`` is that of the hypergeometric likelihood, and ``"auto"``
    is the same, widened if need be to take in the estimate. ``"poisson"`` puts exact
    limits on the recaptures into Schnabel's formula. ``"normal"`` is FSA's t interval
    on 1 / abundance. There is also ``"wald"``.

    Parameters
    ----------
    method : {"schnabel", "schumacher-eschmeyer"}, default="schnabel"
    bias_correction : bool, default=True
        Add Chapman's 1 to the recaptures in Schnabel's formula.

    Attributes
    ----------
    abundance_, abundance_se_ : float
    marks_at_large_ : ndarray of shape (n_occasions,)
    status_, message_ : str

    See Also
    --------
    ChapmanEstimator : For two samples.
    HugginsLengthFreq : For numbered tags.

    References
    ----------
    Schnabel, Z. E. 1938. The estimation of the total fish population of a lake.
    American Mathematical Monthly 45:348-352.

    Schumacher, F. X. and R. W. Eschmeyer. 1943. The estimation of fish populations in
    lakes and ponds. Journal of the Tennessee Academy of Science 18:228-249.

    Examples
    --------
    >>> SchnabelEstimator().fit([[35, 0], [42, 4], [38, 7], [45, 11]]).abundance_
    388.0
    """

    takes = ("census", "histories")
    assumptions = (CLOSED, MARKS_KEPT, EQUAL_CATCHABILITY)
    result_: SchnabelFit

    def __init__(
        self, *, method: str = "schnabel", bias_correction: bool = True
    ) -> None:
        self.method = method
        self.bias_correction = bias_correction

    @property
    def method_name(self) -> str:
        """The name of the formula."""
        return self.method

    def fit(
        self, X: Any, y: Any = None, sample_weight: Any = None
    ) -> "SchnabelEstimator":
        """Estimate abundance from the occasions in `X`.

        If `y` holds capture histories, they are tallied, each standing for
        `sample_weight` fish, and `X` is ignored.
        """
        check_choice(self.method, "method", ("schnabel", "schumacher-eschmeyer"))
        corrected = check_flag(self.bias_correction, "bias_correction")
        census = read_census(X, y, sample_weight)
        self.result_ = fit = SchnabelFit(
            census, regression=self.method != "schnabel", bias_correction=corrected
        )
        self.n_features_in_, self.marks_at_large_ = census.n_columns, census.marks
        self._set_estimate(fit.abundance, fit.se, fit.status)
        return self

    @property
    def sources(self) -> tuple[str, ...]:  # type: ignore[override]
        """The references that the methods paragraph cites."""
        if self.method == "schumacher-eschmeyer":
            return (Source.SCHUMACHER_AND_ESCHMEYER,)
        return (Source.SCHNABEL,)

    def describe_method(self) -> str:
        """Return a paragraph on the fitted method and its default interval."""
        check_is_fitted(self)
        fit = self.result_
        formula = "Schumacher-Eschmeyer" if fit.regression else "Schnabel"
        cited = "Schumacher and Eschmeyer 1943" if fit.regression else "Schnabel 1938"
        correction = ", with 1 added to the recaptures" if fit.added_recaptures else ""
        return (
            "Abundance was estimated from a series of mark-recapture samples by the "
            f"{formula} formula ({cited}){correction}. The interval is {_PROFILE}"
        )
