"""Whether chains have converged, and how a schedule grows until they have."""

from dataclasses import replace

import numpy as np

from semipsd.core.arrays import Array
from semipsd.core.settings import FIRST_DRAWS, MOST_DRAWS, MOST_ITERATIONS, Schedule

LEAST_ESS = 100
MOST_R_HAT = 1.05
# A run stops a little beyond these, so that other ways to compute them agree that it has converged.
AIM_ESS, AIM_R_HAT = 105, 1.045


def shortfall(mixing: Array, ess: float = LEAST_ESS, r_hat: float = MOST_R_HAT) -> Array:
    """From rows of R-hat and the two ESS: about how many times the draws each quantity needs."""
    factor = np.maximum(ess / mixing[1:].min(axis=0), (mixing[0] - 1) / (r_hat - 1))
    return np.nan_to_num(factor, nan=np.inf)


def worst(mixing: Array) -> dict[str, float]:
    r_hat, bulk, tail = mixing
    return {
        "r_hat": float(r_hat.max()),
        "ess_bulk": float(bulk.min()),
        "ess_tail": float(tail.min()),
    }


def in_words(found: dict[str, float]) -> str:
    return (
        f"Convergence at the worst frequency: R-hat {found['r_hat']:.3f}, "
        f"ESS {found['ess_bulk']:.0f} (bulk) and {found['ess_tail']:.0f} (tail)"
    )


def longer(schedule: Schedule, factor: float) -> Schedule | None:
    """What to run next, to gain this factor. None at the cap.

    If more draws at this thinning will not do, all so far become burn-in, to tune the moves by.
    """
    kept, thin, burn_in = schedule.kept, schedule.thin, schedule.burn_in
    if kept < MOST_DRAWS and kept * factor < 1.5 * MOST_DRAWS:
        kept = min(MOST_DRAWS, int(kept * max(factor, 1.4)))
    else:
        kept, thin, burn_in = FIRST_DRAWS, 2 * thin, schedule.iterations
        if burn_in + kept * thin > MOST_ITERATIONS:
            kept, thin, burn_in = MOST_DRAWS, schedule.thin, schedule.burn_in
    iterations = min(burn_in + kept * thin, MOST_ITERATIONS)
    if iterations <= schedule.iterations:
        return None
    return replace(schedule, iterations=iterations, burn_in=burn_in, thin=thin)


def complaint(mixing: Array, what: str, schedule: Schedule, can_run_on: bool) -> str | None:
    """`can_run_on` says that the model runs until it converges, if it is given no iterations."""
    if (factor := shortfall(mixing).max()) <= 1:
        return None
    found = worst(mixing)
    ess = min(found["ess_bulk"], found["ess_tail"])
    text = (
        f"The chains have not converged for {what} (R-hat {found['r_hat']:.2f}, effective sample "
        f"size {ess:.0f}), so the band may be too narrow there"
    )
    if can_run_on and schedule.iterations < MOST_ITERATIONS / 2:
        return f"{text}: fit without iterations, which runs until they have."
    if ess < 10 and schedule.kept >= FIRST_DRAWS:  # they are stuck, not slow
        return f"{text}. They disagree, and a few times more iterations are unlikely to help."
    wanted = float(f"{1.5 * min(factor, 100) * schedule.iterations:.1g}")
    return f"{text}: raise iterations, to about {wanted:,.0f}."
