"""Rank Huggins models by AICc, and average them."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import clone
from sklearn.utils.validation import check_is_fitted

from fishlearn.base import (
    Check,
    Finding,
    Source,
    Statuses,
    check_row_order,
    collect_warnings,
    record_columns,
)
from fishlearn.inference import USUAL_LEVEL
from fishlearn.multipass._adequacy import WIDEST
from fishlearn.multipass._checks import huggins_checks
from fishlearn.multipass._description import describe_average, huggins_sources
from fishlearn.multipass._estimator import HugginsLengthFreq
from fishlearn.multipass._mixture import AverageResult, mix_sizes
from fishlearn.multipass._stratified import StratifiedMixin
from fishlearn.sizes import SizeEstimator

# A weak model with less weight than this does not make the average weak.
_NOTABLE_WEIGHT = 0.1
# A model with no estimate makes the average weak if its AICc is less than this above
# that of the best model.
_RIVAL_DELTA = 2


class HugginsModelAverage(StratifiedMixin, SizeEstimator):
    """Fit several formulas, rank them by AICc, and average their results.

    It has the methods of :class:`HugginsLengthFreq` for abundance, size structure and
    capture probability. Variances include the disagreement between the models. A model
    with no estimate in some stratum gets no weight, and the message says so. The checks
    of assumptions are those of the best model.

    Parameters
    ----------
    formulas : list of str
    estimator : HugginsLengthFreq, optional
        Supplies the other parameters, such as strata and growth.

    Attributes
    ----------
    ranking_ : DataFrame
        A row for each formula, best first: ``edf``, ``log_likelihood``, ``aicc``,
        ``delta``, ``weight``, ``abundance``, ``se``, ``status`` and ``message``.
    models_ : dict
        The fitted model for each formula.
    abundance_, abundance_se_, status_, message_
        As in :class:`HugginsLengthFreq`.

    See Also
    --------
    HugginsLengthFreq : One formula.
    BayesianHuggins : An average over the shapes of selectivity.

    References
    ----------
    Breton, A. R., J. A. Hawkins and D. L. Winkelman. 2013. Correcting length-frequency
    distributions for imperfect detection. North American Journal of Fisheries
    Management 33:1156-1165.

    Huggins, R. M. 1989. On the statistical analysis of capture experiments. Biometrika
    76:133-140.

    Buckland, S. T., K. P. Burnham and N. H. Augustin. 1997. Model selection: an
    integral part of inference. Biometrics 53:603-618.

    Examples
    --------
    >>> from fishlearn.datasets import make_trout_survey
    >>> fish = make_trout_survey(1000, random_state=0)
    >>> model = HugginsModelAverage(formulas=["1", "length", "occasion + length"])
    >>> model = model.fit(fish[["length"]], fish["history"])
    >>> model.ranking_[["weight", "abundance"]].round(2)
                       weight  abundance
    formula
    length               0.59     923.98
    occasion + length    0.41     922.90
    1                    0.00     855.90
    """

    method_name = "huggins-average"
    takes = HugginsLengthFreq.takes
    assumptions = HugginsLengthFreq.assumptions

    result_: AverageResult

    def __init__(
        self,
        *,
        formulas: Sequence[str] = ("1", "length", "occasion", "occasion + length"),
        estimator: HugginsLengthFreq | None = None,
    ) -> None:
        self.formulas = formulas
        self.estimator = estimator

    @property
    def sources(self) -> tuple[str, ...]:  # type: ignore[override]
        """The full references for :meth:`describe_method`."""
        heterogeneity = getattr(self.estimator, "heterogeneity", None)
        return *huggins_sources(heterogeneity), Source.BUCKLAND

    def fit(
        self,
        X: ArrayLike | pd.DataFrame | None,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
    ) -> "HugginsModelAverage":
        """Fit every formula; see :meth:`HugginsLengthFreq.fit`."""
        formulas = self.formulas
        if isinstance(formulas, str) or not 0 < len(set(formulas)) == len(formulas):
            raise ValueError(
                f"formulas must be a list with no repeats; got {formulas!r}."
            )
        check_row_order(X=X, y=y, sample_weight=sample_weight)
        template = HugginsLengthFreq() if self.estimator is None else self.estimator
        models = {text: clone(template).set_params(formula=text) for text in formulas}
        with collect_warnings():
            for model in models.values():
                model.fit(X, y, sample_weight)
        if hasattr(model, "n_features_in_"):
            record_columns(self, X, fitting=True)
        self.models_, self.ranking_ = models, _rank(models)
        self.result_ = _average(models, self.ranking_["weight"])
        self._set_estimate(*self.result_.total())
        return self

    def describe_method(self) -> str:
        """Return a paragraph on the models, their average and its default interval."""
        check_is_fitted(self)
        formulas = [model.formula_ for model in self.models_.values()]
        return describe_average(self.result_, formulas)

    def _method_checks(self) -> list[Check]:
        return huggins_checks(self.result_.members[0])


def _rank(models: dict[str, HugginsLengthFreq]) -> pd.DataFrame:
    """Return the table `ranking_`, in which models with no weight come last."""
    rows = [
        {
            "edf": model.edf_,
            "log_likelihood": model.log_likelihood_,
            "aicc": model.aicc_,
            "abundance": model.abundance_,
            "se": model.abundance_se_,
            "status": model.status_,
            "message": model.message_,
        }
        for model in models.values()
    ]
    table = pd.DataFrame(rows, pd.Index(list(models), name="formula"))
    usable = table["aicc"].where(table["abundance"].notna() & (table["aicc"] < np.inf))
    likelihood = np.exp((usable.min() - usable) / 2)
    table.insert(3, "delta", table["aicc"] - usable.min())
    table.insert(4, "weight", np.nan_to_num(likelihood / likelihood.sum()))
    return table.iloc[np.lexsort((table["aicc"], usable.isna()))]


def _average(models: dict[str, HugginsLengthFreq], weights: pd.Series) -> AverageResult:
    """Average the models by their ranked `weights`. If all are 0, take the first."""
    if weights.any():
        weights = weights[weights > 0]
        statuses = _combine_statuses(models, weights)
    else:
        weights = pd.Series(1.0, weights.index[:1])
        statuses = models[weights.index[0]].result_.statuses
    members = [models[formula].result_ for formula in weights.index]
    average = AverageResult(
        sampling=members[0].sampling,
        sizes=mix_sizes([member.sizes for member in members], weights.to_numpy()),
        statuses=statuses,
        members=members,
        weights=weights.to_numpy(),
    )
    rows = average.with_limits(USUAL_LEVEL, "auto", pool=False)
    statuses.judge_width(rows["abundance"], rows["high"], WIDEST)
    return average


def _combine_statuses(
    models: dict[str, HugginsLengthFreq], weights: pd.Series
) -> Statuses:
    """Return the weaknesses of the weighty models, and name those with no estimate."""
    best = models[weights.index[0]]
    everywhere = np.ones(len(best.result_.sampling.labels), dtype=bool)
    statuses = Statuses(len(everywhere))
    for formula in weights.index[weights >= min(_NOTABLE_WEIGHT, weights.max())]:
        model = models[formula]
        for stratum, status in enumerate(model.result_.statuses):
            if status.code == "weak":
                start = f"With {model.formula_}:"
                statuses.append(stratum, [one.after(start) for one in status.findings])
    for formula, model in models.items():
        if np.isnan(model.abundance_):
            text = f"{formula} has no estimate ({model.status_}), and so no weight."
            is_rival = model.aicc_ < best.aicc_ + _RIVAL_DELTA
            make = Finding.doubt if is_rival else Finding.note
            statuses.add(everywhere, make("model_left_out", text))
    return statuses
