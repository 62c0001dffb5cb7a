"""Whether chains have converged."""

import numpy as np

from semipsd.core.arrays import Array

LEAST_ESS = 100
MOST_R_HAT = 1.05
SUSPECTS = 4
BATCHES = 16


def sluggishness(values: Array) -> Array:
    """For each column of (chain, draw, column), the share of its variance between batches.

    Slow mixing and disagreeing chains both raise it. It is cheap enough to screen every
    frequency, so that the proper statistics are needed at only the few worst.
    """
    chains, draws, columns = values.shape
    length = max(1, draws // BATCHES)
    whole = values[:, : draws - draws % length]
    means = whole.reshape(chains, -1, length, columns).mean(axis=2)
    return means.var(axis=(0, 1)) / np.maximum(whole.var(axis=(0, 1)), 1e-300)


def convergence(values: Array) -> dict[str, float]:
    """The worst rank-normalised R-hat and ESS over the columns of (chain, draw, column)."""
    from arviz_stats.base import array_stats

    series = np.moveaxis(values, -1, 0)
    half = series.shape[-1] // 2
    # ArviZ wants two chains for R-hat. One chain's halves serve.
    several = series if series.shape[1] > 1 else series[..., : 2 * half].reshape(-1, 2, half)
    with np.errstate(all="ignore"):
        r_hat = array_stats.rhat(several) if several.shape[-1] >= 4 else np.nan
        return {
            "r_hat": float(np.max(r_hat)),
            "ess_bulk": float(np.min(array_stats.ess(series, method="bulk"))),
            "ess_tail": float(np.min(array_stats.ess(series, method="tail", prob=(0.05, 0.95)))),
        }


def complaint(statistics: dict[str, float], what: str) -> str | None:
    ess, r_hat = min(statistics["ess_bulk"], statistics["ess_tail"]), statistics["r_hat"]
    if ess >= LEAST_ESS and r_hat <= MOST_R_HAT:
        return None
    return (
        f"The chains have not converged for {what} (R-hat {r_hat:.2f}, effective sample size "
        f"{ess:.0f}): raise iterations."
    )
