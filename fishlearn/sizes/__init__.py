"""Length frequency and proportional size distribution."""

from fishlearn.sizes._added import add_structures
from fishlearn.sizes._biomass import LengthWeightLine, Weighed
from fishlearn.sizes._bootstrap import Replicates, Resampler, SizeBootstrapResult
from fishlearn.sizes._estimator import SizeEstimator
from fishlearn.sizes._length_classes import (
    MAX_BINS,
    bin_edges,
    check_length_range,
    class_totals,
    classify,
    distinct_lengths,
    read_lengths,
    rounding_noise,
    shares_of_cell,
)
from fishlearn.sizes._length_frequency import length_table, percent_bias
from fishlearn.sizes._pipelines import length_frequency, psd, size_structure
from fishlearn.sizes._psd import Thresholds, psd_table
from fishlearn.sizes._published import (
    lengths_of,
    psd_standards,
    published_species,
    published_standard,
)
from fishlearn.sizes._standards import Standards, raw_psd, size_categories
from fishlearn.sizes._structure import SizeStructure
from fishlearn.sizes._unmeasured import assign_lengths
