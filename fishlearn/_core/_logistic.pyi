from fishlearn._core._types import Floats, Ints

def fit_logistics(
    u: Floats,
    successes: Floats,
    trials: Floats,
    depletion: bool,
    theta_out: Floats,
    outcome_out: Ints,
) -> None: ...
def logistic_logits(
    theta: Floats,
    u: Floats,
    depletion: bool,
    logit_out: Floats,
    derivative_out: Floats | None = None,
) -> None: ...
