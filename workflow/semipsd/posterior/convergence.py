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
LEAST_GROWTH = 1.4  # of an extended run, as each judgement takes time
SLIGHTEST_GROWTH = 1.02  # of the iterations, that is worth another judgement
OPTIMISM = 1.5  # an ESS is noisy, so a run that may fall short by this factor is still tried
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

    If more draws at this thinning will not do, all so far become burn-in, to tune the moves by.
    """
    kept = schedule.kept
    thin = schedule.thin
    burn_in = schedule.burn_in
    if kept < MOST_DRAWS and kept * factor < OPTIMISM * MOST_DRAWS:
        kept = min(MOST_DRAWS, int(kept * max(factor, LEAST_GROWTH)))
    else:
        kept = FIRST_DRAWS
        thin = 2 * thin
        burn_in = schedule.iterations
        if burn_in + kept * thin > most:
            kept = MOST_DRAWS
            thin = schedule.thin
            burn_in = schedule.burn_in
    kept = min(kept, (most - burn_in) // thin)
    if burn_in + kept * thin < SLIGHTEST_GROWTH * schedule.iterations:
        return None
    return replace(schedule, iterations=burn_in + kept * thin, burn_in=burn_in, thin=thin)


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
    wanted = float(f"{OPTIMISM * min(factor, MOST_ADVICE) * schedule.iterations:.1g}")
    return f"{text}: raise iterations, to about {wanted:,.0f}."
