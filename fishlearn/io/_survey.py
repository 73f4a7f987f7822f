"""What was read from field data."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from fishlearn.base import SurveyKind


@dataclass(frozen=True, repr=False, eq=False)
class Survey:
    """What :func:`read_survey` found. The tables are indexed by line in the file.

    Attributes
    ----------
    X : DataFrame
    y, sample_weight : Series or None
        The arguments of an estimator's ``fit``. A missing length stays NaN.
    groups : DataFrame
        Species, site and such for each row of `X`; it may have no columns.
    layout : str
    columns : dict
        The column that was used for each role.
    unit : str or None
        That of the lengths, if their header gives one.
    notes : list of str
        All that was assumed or left out.
    rejected : DataFrame
        With ``strict=False``, the labels and ``message`` of each group with a fault.
    kind : str
        ``"removal"``, ``"recapture"``, ``"census"``, ``"depletion"``, ``"stratified"``,
        ``"double-tag"``, ``"histories"`` or ``"mixed"``:
        what `X` and `y` hold. Only ``"histories"`` has a `y`. If it is ``"mixed"``, the
        column ``kind`` of `X` says whether each row is a removal or a recapture.
    source : Path or None
        The first file that was read, or None for a DataFrame.
    sources : list of Path
        All the files.
    sites : DataFrame
        A row for each site and visit, numbered from 0: its labels other than those of
        the fish, then each unused column that is constant within every site.
    site_visits : DataFrame
        The sampling frame of every total, with the same rows as `sites`: the labels
        that identify the site and the visit, then ``fished``, ``area_m2``,
        ``reach_length_m`` and ``effort``. A visit whose counts are all blank was not
        fished. The sizes of pooled sites are added, and an unknown size is NaN.
    separate_by : list of str
        The columns of `groups` across which sites must never borrow a capture
        probability, such as species and gear.
    doubts : Series
        For each row of `X`, why its survey may have been read wrongly, or "".
        :func:`analyze` makes such a survey's estimate weak.
    roles : DataFrame
        Each ``column`` of the file, with its ``role`` and ``why``.
    left_out : DataFrame
        The number of ``rows`` that were left out for each reason, ``why``, and their
        first ``lines``.
    samples : DataFrame
        Where a survey has several rows: the labels of its site, then each ``sample``
        with its ``rows`` and its ``first`` and ``last`` dates.
    factors : list of str
        The covariates whose numbers are names, such as those of sites.
    site : Series
        For each row of `X`, its row of `sites`.
    site_sizes : DataFrame
        Beside `sites`: any ``area`` in square metres and ``reach_length`` in metres.
        If sites were pooled, ``pooled`` is the number of them that were fished.
    species, visits : list of str
        The columns of `groups` that hold kinds of fish or gear, which are never added
        together; and those that hold times.
    fish_weight : Series or None
        For each row of `X`, the weight of one fish, in `weight_unit`; NaN if unknown.
    tallied_weights : DataFrame or None
        Where `X` tallies rows of weighed fish: the ``count`` and the ``weight`` of one
        fish in each of those rows, indexed by the line of their row of `X`.
    weight_unit : {"g", "kg", "lb"} or None
    captures : DataFrame
        For each row of `X`, what else two samples showed of the fish, if the file has
        it: ``marking stratum``, ``recapture stratum``, ``recapture length``, and with
        two marks ``tags given`` and ``tags kept``. Those are ``"both"``, ``"first"``,
        ``"second"``, ``"one"`` (not known which) or ``"neither"``.
    """

    X: pd.DataFrame
    y: pd.Series | None
    sample_weight: pd.Series | None
    groups: pd.DataFrame
    layout: str
    columns: dict[str, str]
    unit: str | None
    notes: list[str]
    rejected: pd.DataFrame
    kind: SurveyKind
    source: Path | None
    sites: pd.DataFrame
    site_visits: pd.DataFrame
    separate_by: list[str]
    sources: list[Path]
    doubts: pd.Series
    roles: pd.DataFrame
    left_out: pd.DataFrame
    samples: pd.DataFrame
    factors: list[str]
    site: pd.Series
    site_sizes: pd.DataFrame
    species: list[str]
    visits: list[str]
    fish_weight: pd.Series | None
    tallied_weights: pd.DataFrame | None
    weight_unit: str | None
    captures: pd.DataFrame

    def __repr__(self) -> str:
        n_groups = len(self.groups.drop_duplicates()) if self.groups.shape[1] else 1
        title = f"<Survey: {len(self.X):,} rows in {n_groups:,} group(s)>"
        return "\n".join([title, *self.notes])
