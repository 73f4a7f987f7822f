"""Confidence intervals, the bootstrap, posteriors, and sums of estimates."""

from fishlearn.inference._bootstrap import BootstrapResult, spread
from fishlearn.inference._estimate import (
    BIASES_ADD_UP,
    USUAL_LEVEL,
    Estimate,
    Total,
    skewed_errors,
)
from fishlearn.inference._intervals import (
    Limits,
    limits_at_uncertain_odds,
    limits_of_sum,
    logit_limits,
    lognormal_limits,
    negative_binomial_limits,
    normal_quantile,
    percentile_limits,
    profile_drop,
    scale_uncaught,
    wald_limits,
    widen_to_estimate,
    wilson_limits,
)
from fishlearn.inference._mode import Mode, find_mode
from fishlearn.inference._posterior import (
    MEDIAN_BIAS_PER_SKEW,
    Evaluation,
    Modes,
    Posterior,
    Precision,
    count_draws,
    credible_limits,
    integrate,
    ordered_limits,
    robust_sd,
)
from fishlearn.inference._replicates import MAX_RESAMPLES, Run, draw_seed
from fishlearn.inference._slope import slope_with_runs
