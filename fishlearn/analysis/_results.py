"""The results of an analysis."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from html import escape
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator

from fishlearn._utils._formatting import MOST_ROWS_SHOWN, html_table, show_table
from fishlearn._utils._groups import stack_groups
from fishlearn._utils._parameters import check_whole
from fishlearn.analysis._biomass import biomass_of
from fishlearn.analysis._checks import check_groups
from fishlearn.analysis._compare import compare
from fishlearn.analysis._counts import count_table, counts_in_words, sample_counts
from fishlearn.analysis._fitted import FittedSurvey
from fishlearn.analysis._frame import Frame
from fishlearn.analysis._groups import SIZE_CLASS, check_has_lengths
from fishlearn.analysis._options import THRESHOLDS
from fishlearn.analysis._runner import warn_of_failures
from fishlearn.analysis._size_tables import (
    group_lengths,
    group_psd,
    stack_tables,
    summed_lengths,
    summed_psd,
    with_unit,
)
from fishlearn.analysis._stream import ByStratum, whole_stream
from fishlearn.analysis._sums import Quantity, Sums
from fishlearn.analysis._thresholds import find_standards
from fishlearn.analysis._trend import trends
from fishlearn.analysis._weights import weigh
from fishlearn.analysis._wording import main_columns, name_group, status_lines
from fishlearn.base import (
    DataError,
    Finding,
    Resamples,
    collect_warnings,
    final_estimator,
)
from fishlearn.sizes import SizeBootstrapResult, SizeEstimator

# Replicates behind the band of a selectivity curve, if there was no bootstrap.
_BAND_RESAMPLES = 200
# Sharing is offered if over this share of several removal sites have no sound estimate.
_MOST_THIN = 0.1


@dataclass(frozen=True, kw_only=True)
class GroupDetails:
    """All that is known of one group, from :meth:`Results.details`.

    Attributes
    ----------
    name : str
        The group's labels in words; empty if there are none.
    summary : Series
    model : estimator, pipeline or search
    site : int
        The group's position among the sites of `model`.
    bootstrap : BootstrapResult or None
    band : SizeBootstrapResult or None
        Replicates for the band of a selectivity curve, even if `bootstrap` is None.
    length_frequency, psd : DataFrame or None
    cumulative_lengths : DataFrame or None
        For two samples: the share of the fish ``marked``, ``caught`` and ``recaptured``
        that are no longer than each ``length``.
    checks : DataFrame
    warnings : list of str
        About those tables.
    """

    name: str
    summary: pd.Series
    model: BaseEstimator
    site: int
    bootstrap: Resamples | None
    band: SizeBootstrapResult | None
    length_frequency: pd.DataFrame | None
    psd: pd.DataFrame | None
    cumulative_lengths: pd.DataFrame | None
    checks: pd.DataFrame
    warnings: list[str]


class Results:
    """What :func:`analyze` found. Every table starts with the labels of its groups.

    Asking for a table never fits abundance again, and never changes the results.

    Attributes
    ----------
    summary : DataFrame
        A row for each group: its labels, ``method``, the estimator's summary, and the
        columns of any bootstrap.
    notes : list of str
        How the data were read, and all that was assumed or left out.
    labels : DataFrame
        The labels alone.
    survey : Survey
    level : float
    seed : int
    keywords : dict
        The keywords given to `analyze` that differ from its defaults.
    """

    def __init__(self, fitted: FittedSurvey, keywords: dict[str, Any]) -> None:
        groups, options = fitted.groups, fitted.options
        self.survey, self.labels, self.keywords = groups.survey, groups.labels, keywords
        self.level, self.seed, self._fitted = options.level, options.seed, fitted
        self._checks_by_model: dict[int, pd.DataFrame] = {}  # they are slow to simulate
        fish = fitted.abundance
        low, high = (
            fitted.summary[end].to_numpy(np.float64) for end in ("low", "high")
        )
        abundance, biomass = Quantity(fish, low, high, is_of_fish=True), None
        with collect_warnings():
            if weights := weigh(fitted):
                biomass = biomass_of(fitted, weights.catches, abundance)
        if options.standards is not None:
            no_psd = Finding.note(
                "no_standard", "No size standard fits this group, so it has no PSD."
            )
            for group, standard in enumerate(find_standards(groups, options)):
                fitted.add(group, [] if standard else [no_psd])
        is_bad = np.array([status.code == "bad_data" for status in fitted.statuses])
        frame = Frame(
            groups, options, is_bad, (fish.handled == 0) & np.isnan(fish.value)
        )
        self._sums = Sums(
            fitted, frame, abundance, biomass, weights.unit if weights else None
        )
        self.summary = self._with_density_and_biomass(fitted.final_summary())
        self.notes = [
            *self.survey.notes,
            *(weights.notes if weights else ()),
            *frame.notes(),
            *self._notes_on_method(),
        ]
        warn_of_failures(self.summary, self.labels.shape[1])

    def _with_density_and_biomass(self, summary: pd.DataFrame) -> pd.DataFrame:
        """Add the columns that the sizes of the sites and the weights allow."""
        sums, per = self._sums, self._fitted.options.per
        sizes = sums.frame.sizes[sums.frame.groups.visit]
        columns: dict[str, Any] = {}
        for name, quantity, size, unit in (
            ("density", per and sums.abundance, sizes, per),
            ("biomass", sums.biomass, 1, sums.weight_unit),
            (
                "biomass_density",
                per and sums.biomass,
                sizes,
                f"{sums.weight_unit}/{per}",
            ),
        ):
            if isinstance(quantity, Quantity):
                amounts = np.array(
                    [quantity.estimate.value, quantity.low, quantity.high]
                )
                names = name, f"{name}_low", f"{name}_high"
                columns |= dict(
                    zip(names, amounts[:, : len(sizes)] / size, strict=True)
                )
                columns[f"{name}_unit"] = unit
        labels = summary.columns[: self.labels.shape[1]]
        renamed = summary.rename(
            columns={n: f"{n}_label" for n in labels if n in columns}
        )
        return renamed.join(pd.DataFrame(columns, pd.RangeIndex(len(sizes))))

    def _notes_on_method(self) -> Iterator[str]:
        survey, fitted, frame = self.survey, self._fitted, self._sums.frame
        if survey.kind == "mixed" and fitted.options.method is not None:
            yield "Rows that `method` does not suit got their own default."
        is_removal = survey.kind == "removal" or survey.layout == "passes"
        is_thin = (
            (self.summary["status"] != "ok").to_numpy()
            & ~frame.is_bad
            & ~frame.is_empty
        )
        if (
            fitted.options.method is None
            and is_removal
            and len(frame.site) > 2
            and is_thin.mean() > _MOST_THIN
        ):
            remedy = fitted.spelling(int(is_thin.argmax()))({"method": "hierarchical"})
            if remedy:
                yield (
                    "Some of these sites are too thin for a sound estimate of their "
                    f"own. With {remedy} they would borrow strength from each other."
                )

    def total(self, by: str | Sequence[str] | None = None) -> pd.DataFrame:
        """Return totals and mean densities over the sites, for each species.

        The intervals are for the fish at these very sites. To ask whether streams or
        years differ, use :meth:`compare`.

        Parameters
        ----------
        by : str or list of str, optional
            Labels, or columns with one value for each site, such as stream or year.

        Returns
        -------
        DataFrame
            The labels, ``sites`` and the usual columns of a summary. With the sizes of
            the sites there are ``density``, the total over their whole size, and
            ``mean_density``, the mean of their densities. With weights there is
            ``biomass``, and with both ``biomass_density``. Each has
            ``_low`` and ``_high``.
        """
        return self._sums.totals(_names(by))

    def whole_stream(
        self,
        units: ByStratum,
        *,
        strata: str | None = None,
        area: ByStratum | None = None,
        by: str | Sequence[str] | None = None,
    ) -> pd.DataFrame:
        """Return abundance in a stream of which the sites are a random sample.

        Parameters
        ----------
        units : int, or dict by stratum
            How many such units the stream has, those sampled included.
        strata : str, optional
            The column, such as habitat, within whose values the units were chosen.
        area : float, or dict by stratum, optional
            Total area of those units in square metres. If given, the sampled density
            is multiplied by it.
        by : str or list of str, optional
            As in :meth:`total`. Years are always apart, and so are other visits to the
            same sites.
        """
        return whole_stream(self._sums, units, strata, area, _names(by))

    def trend(self, by: str | Sequence[str] | None = None) -> pd.DataFrame:
        """Return the change in density, as ``percent_per_year`` with its limits.

        The interval allows for runs of good and bad years. `by` is as in :meth:`total`.
        A trend needs sites that were fished in three years.
        """
        return trends(self._sums, _names(by))

    def compare(
        self,
        column: str,
        by: str | Sequence[str] | None = None,
        quantity: str | None = None,
    ) -> pd.DataFrame:
        """Return the ratio between each pair of a column's values, such as sections.

        The sites are the replicates, so the interval includes the variation among them.

        Parameters
        ----------
        column : str
            A label, or a column with one value for each site. Each year is compared
            only with the one before.
        by : str or list of str, optional
            Compare within each value of these columns, as within each species.
        quantity : {"density", "abundance", "biomass", "biomass_density"}, optional
            By default density, or abundance if the sites have no size. Abundance and
            biomass are compared as means per site.

        Returns
        -------
        DataFrame
            The labels, then ``first``, ``second``, ``ratio`` (the second over the
            first), ``low``, ``high``, ``pvalue``, and ``paired``, which says whether
            each site was compared with itself. Then come ``quantity``, ``first_sites``,
            ``second_sites``, ``status`` and ``message``.
        """
        return compare(self._sums, column, _names(by), quantity)

    @property
    def sites(self) -> pd.Series:
        """For each row of `summary`, its row of ``survey.sites``; NaN for bad data."""
        return pd.Series(self._fitted.groups.visit).reindex(self.labels.index)

    @property
    def years(self) -> pd.Series | None:
        """The year of each row of `summary`, if the labels show it."""
        years, visit = self._sums.frame.years, self._fitted.groups.visit
        return (
            None
            if years is None
            else pd.Series(years[visit]).reindex(self.labels.index)
        )

    @property
    def counts(self) -> pd.DataFrame:
        """The fish ``caught``, ``recaptured`` and ``released`` in each ``sample``."""
        return count_table(self.labels, sample_counts(self._fitted.groups))

    def describe_counts(self) -> list[str]:
        """Return the counts of each sample in words, for each row of `summary`."""
        return list(map(counts_in_words, sample_counts(self._fitted.groups)))

    @cached_property
    def models(self) -> list[BaseEstimator | None]:
        """The fitted estimator for each row of `summary`; None for bad data.

        Sites that were fitted in one call have the same estimator, with a row for each.
        """
        return list(map(self._fitted.model_of, range(len(self.labels))))

    @cached_property
    def checks(self) -> pd.DataFrame:
        """The rows of each group's ``check_assumptions``, made on first use."""
        groups = list(range(len(self.labels)))
        checks = check_groups(self._fitted, groups, self._checks_by_model)
        return stack_groups(self.labels, [checks], checks.index.to_numpy(np.intp))

    def length_frequency(
        self,
        width: float | None = None,
        edges: ArrayLike | None = None,
        by: str | Sequence[str] | None = None,
    ) -> pd.DataFrame:
        """Return abundance in length bins, corrected for selectivity.

        Parameters
        ----------
        width, edges : optional
            As in :meth:`SplineSelectivity.length_frequency`. By default, the
            `bin_width` given to `analyze`, or else a round width.
        by : str or list of str, optional
            Add up the sites within each value of these columns, as :meth:`total` does;
            or with ``[]``, all the sites of a species. The table then has ``status``
            and ``message``. By default each group has its own rows.
        """
        fitted = self._fitted
        if "lower" not in self.survey.X or width is not None or edges is not None:
            check_has_lengths(self.survey, "A length frequency")
        if width is None and edges is None:
            width = fitted.options.bin_width
        if by is not None:
            return summed_lengths(self._sums, _names(by), width, edges)
        return stack_tables(
            self._sums,
            self.labels,
            lambda group: group_lengths(fitted, group, width, edges),
        )

    def psd(
        self,
        *,
        stock: float | None = None,
        quality: float | None = None,
        preferred: float | None = None,
        memorable: float | None = None,
        trophy: float | None = None,
        species: str | Sequence[str] | None = None,
        by: str | Sequence[str] | None = None,
    ) -> pd.DataFrame:
        """Return the proportional size distribution, named in ``index``.

        With `by`, or with published standards, the table has ``status`` and
        ``message``. The message then gives the source of the standard.

        Parameters
        ----------
        stock, quality, preferred, memorable, trophy : float, optional
            As in :meth:`SplineSelectivity.psd`. By default, the lengths or the
            `standards` given to `analyze`, or else those published for each species.
        species : str or list of str, optional
            Names in :func:`psd_standards`. Among several species, each name applies
            only to its own.
        by : str or list of str, optional
            As in :meth:`length_frequency`.
        """
        fitted, options = self._fitted, self._fitted.options
        asked: dict[str, Any] = dict(
            zip(THRESHOLDS, (stock, quality, preferred, memorable, trophy), strict=True)
        )
        if species or any(length is not None for length in asked.values()):
            options = replace(options, **asked, species=species, standards=None)
        check_has_lengths(self.survey, "PSD")
        if options.split_at is not None and (by is None or SIZE_CLASS in _names(by)):
            raise ValueError("PSD is of all the sizes together. Leave out `split_at`.")
        standards = find_standards(fitted.groups, options)
        if by is not None:
            return summed_psd(self._sums, _names(by), standards)

        def make(group: int) -> pd.DataFrame | None:
            table = group_psd(fitted, group, standard := standards[group])
            if table is None or standard is None or not standard.findings:
                return table
            status = fitted.statuses[group].plus(*standard.findings)
            return table.assign(**self._sums.columns(status, np.array([group])))

        return stack_tables(self._sums, self.labels.iloc[: len(standards)], make)

    def details(self, row: int) -> GroupDetails:
        """Return the model, tables and checks of the group in this row of `summary`."""
        fitted, options = self._fitted, self._fitted.options
        row = check_whole(row, "row", 0, len(self.labels) - 1)
        (fit, position), model = fitted.fit_of(row), fitted.model_of(row)
        if model is None:
            raise DataError(fitted.statuses[row].text(fitted.spelling(row)))
        standard, final = None, final_estimator(model)
        if options.thresholds or options.species or options.standards is not None:
            with collect_warnings():  # they are about the other groups
                standard = find_standards(fitted.groups, options)[row]
        with collect_warnings() as warnings:
            lengths = group_lengths(fitted, row, options.bin_width, None)
            psd = group_psd(fitted, row, standard)
        if standard is not None and psd is not None:
            warnings += [finding.sentence for finding in standard.findings]
        bootstrap = band = fit.attachment.bootstraps.get(row)
        if (
            band is None
            and lengths is not None
            and isinstance(final, SizeEstimator)
            and not fit.is_shared
        ):
            band = final.bootstrap(_BAND_RESAMPLES, random_state=self.seed)
        samples = (
            fitted.two_samples[row].sample_lengths()
            if row in fitted.two_samples
            else None
        )
        checks = check_groups(fitted, [row], self._checks_by_model)
        return GroupDetails(
            name=name_group(self.labels.iloc[row]),
            summary=self.summary.iloc[row],
            model=model,
            site=position if fit.is_shared else 0,
            bootstrap=bootstrap,
            band=band
            if isinstance(band, SizeBootstrapResult) and lengths is not None
            else None,
            length_frequency=lengths,
            psd=psd,
            cumulative_lengths=samples.cumulative() if samples else None,
            checks=checks.reset_index(drop=True),
            warnings=[with_unit(warning, self.survey.unit) for warning in warnings],
        )

    def __repr__(self) -> str:
        n_labels = self.labels.shape[1]
        table = show_table(
            main_columns(self.summary, n_labels).head(MOST_ROWS_SHOWN), n_labels
        )
        lines = status_lines(self.summary.head(MOST_ROWS_SHOWN), n_labels)
        title = f"<Results for {len(self.summary):,} group(s)>"
        return "\n".join([title, table.to_string(index=False), *lines])

    def _repr_html_(self) -> str:
        n_labels = self.labels.shape[1]
        lines = status_lines(self.summary.head(MOST_ROWS_SHOWN), n_labels) + self.notes
        items = "".join(f"<li>{escape(line)}</li>" for line in lines)
        table = html_table(main_columns(self.summary, n_labels), n_labels)
        return f"{table}<ul>{items}</ul>"


def _names(by: str | Sequence[str] | None) -> list[str]:
    return [by] if isinstance(by, str) else list(by or ())
