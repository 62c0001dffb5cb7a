"""Whether chains have converged, and how a schedule grows until they have."""

from dataclasses import replace

import numpy as np

from semipsd.core.arrays import Array
from semipsd.core.settings import FIRST_DRAWS, MOST_DRAWS, MOST_ITERATIONS, Schedule
from semipsd.kernels.diagnostics import Diagnostics

# Enough for the ends of a 90% interval.
LEAST_ESS = 100
MOST_R_HAT = 1.05
# A run stops a little beyond these, so that other ways to compute them agree that it has converged.
AIM_ESS = 105
AIM_R_HAT = 1.045
# Of the draws in an extended run: each judgement takes time, and its estimate is rough.
LEAST_GROWTH = 1.4
MOST_GROWTH = 2.0
FAR_FROM_ENOUGH = 5.0  # times too few
SLIGHTEST_GROWTH = 1.02  # of the iterations, that is worth another judgement
MARGIN = 1.5  # an ESS is noisy, so the run that is advised is longer by this factor
# An ESS that more draws hardly raise; the most that is advised.
STUCK_ESS = 10
MOST_ADVICE = 100


def shortfall(diagnostics: Diagnostics, ess: float = LEAST_ESS, r_hat: float = MOST_R_HAT) -> Array:
    """About how many times the draws each quantity needs."""
    least = np.minimum(diagnostics.ess_bulk, diagnostics.ess_tail)
    factor = np.maximum(ess / least, (diagnostics.r_hat - 1) / (r_hat - 1))
    return np.nan_to_num(factor, nan=np.inf)


def worst(diagnostics: Diagnostics) -> dict[str, float]:
    r_hat, bulk, tail = diagnostics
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


def longer(schedule: Schedule, factor: float, most: int) -> Schedule | None:
    """Return what to run next to gain this factor, or None at the `most` iterations.

    Draws that are far from enough may still be on their way, and are little to lose. So they become
    burn-in, to tune the moves by. Otherwise they stay, and are thinned if they grow too many.
    """
    restarted = schedule.iterations + FIRST_DRAWS * 2 * schedule.thin
    if factor > FAR_FROM_ENOUGH and restarted <= most:
        return replace(
            schedule, iterations=restarted, burn_in=schedule.iterations, thin=2 * schedule.thin
        )
    growth = min(max(factor, LEAST_GROWTH), MOST_GROWTH)
    length = min(int(growth * schedule.kept * schedule.thin), most - schedule.burn_in)
    thin = schedule.thin
    while length > MOST_DRAWS * thin:
        thin *= 2
    iterations = schedule.burn_in + length // thin * thin
    if iterations < SLIGHTEST_GROWTH * schedule.iterations:
        return None
    return replace(schedule, iterations=iterations, thin=thin)


def complaint(
    diagnostics: Diagnostics, what: str, schedule: Schedule, can_run_on: bool
) -> str | None:
    """`can_run_on` says that the model runs until it converges, if it is given no iterations."""
    if schedule.interrupted:
        return (
            f"The fit was interrupted, so its chains count as unconverged for {what}, and the band "
            "may be too narrow: run it again, to its end."
        )
    factor = shortfall(diagnostics).max()
    if factor <= 1:
        return None
    found = worst(diagnostics)
    ess = min(found["ess_bulk"], found["ess_tail"])
    text = (
        f"The chains have not converged for {what} (R-hat {found['r_hat']:.2f}, effective sample "
        f"size {ess:.0f}), so the band may be too narrow there"
    )
    if can_run_on and not schedule.automatic and schedule.iterations < MOST_ITERATIONS / 2:
        return f"{text}: fit without iterations, which runs until they have."
    if ess < STUCK_ESS and schedule.kept >= FIRST_DRAWS:
        return f"{text}. They disagree, and a few times more iterations are unlikely to help."
    if schedule.automatic:
        text = f"{text}. The fit ran for as long as it may by itself"
    wanted = float(f"{MARGIN * min(factor, MOST_ADVICE) * schedule.iterations:.1g}")
    return f"{text}: raise iterations, to about {wanted:,.0f}."
