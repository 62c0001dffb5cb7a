"""With the likelihood switched off, a chain must return its prior."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import stats

from semipsd.core.draws import Draws
from semipsd.core.seeds import stream
from semipsd.core.settings import Schedule
from semipsd.core.spectra import Spectrum
from semipsd.likelihood.likelihood import Likelihood, Term
from semipsd.mcmc.driver import Sampler
from semipsd_workflow.studies.common import Checks, Rows, p_value_check
from semipsd_workflow.studies.direct import (
    draw_prior,
    draw_wavelets,
    proper_model,
    proper_transients,
    statistics,
    wavelet_statistics,
)
from semipsd_workflow.studies.ranks import successive_draws

if TYPE_CHECKING:
    from matplotlib.figure import Figure

N, LONGER, WAVELET_MOVES = 64, 255, 300
# Each case: the chain's model, and changes to the prior that it is compared with.
CASES: dict[str, tuple[str, dict[str, Any]]] = {
    "bernstein": ("bernstein", {}),
    "spline": ("spline", {}),
    "control: another degree prior": ("bernstein", {"degree_prior": "klogk"}),
    "control: a rougher spline": ("spline", {"smoothing_rate": 0.02}),
    "control: more lines": ("spline", {"onset": (8.0, 200.0)}),
}
# The control has as many wavelets in the mean, but they cluster less.
WAVELET_CASES: dict[str, dict[str, Any]] = {
    "transients": {},
    "control: wavelets that cluster less": {"alpha": 3.6, "continuation": 0.1},
}


def trial(index: int, seed: int, draws: int = 500, thin: int = 100) -> Rows:
    rng, rows = stream(seed), []
    blank = Likelihood(
        [Term.of(Spectrum(np.ones((N - 1) // 2, complex), 1, N, 1.0, independence=0.0))]
    )
    schedule = Schedule(2000 + draws * thin, 2000, thin, 1, seed)
    chains = {
        name: Sampler(blank, [proper_model(name, N)]).run(schedule).noise[0]
        for name in ("bernstein", "spline")
    }
    for case, (name, changes) in CASES.items():
        model = proper_model(name, N, **changes)
        direct = statistics(model, draw_prior(model, rng, 4 * draws))
        for statistic, values in statistics(model, chains[name]).items():
            rows.append(
                {"case": case, "statistic": statistic, "chain": values, "direct": direct[statistic]}
            )
    return rows + _wavelets(seed, draws)


def _wavelets(seed: int, draws: int) -> Rows:
    """Half of the births are aimed at one corner, so that a wrong Hastings ratio would show."""
    rng, blank = (
        stream(seed, "wavelets"),
        Spectrum(np.ones(LONGER // 2, complex), 1, LONGER, 1.0, independence=0.0),
    )
    transients = replace(proper_transients(LONGER), candidates=np.array([[0.3, 4.5, 1, 2]]))
    likelihood = Likelihood([Term.of(blank)])
    likelihood.psds = [np.ones(LONGER // 2)]
    chain = replace(transients, moves=WAVELET_MOVES).start(likelihood, rng)
    found = wavelet_statistics(successive_draws(chain, likelihood, rng, draws), LONGER)
    rows = []
    for case, changes in WAVELET_CASES.items():
        direct = [
            draw_wavelets(proper_transients(LONGER, **changes), rng) for _ in range(2 * draws)
        ]
        for name, values in wavelet_statistics(Draws.concatenate(direct), LONGER).items():
            rows.append({"case": case, "statistic": name, "chain": found[name], "direct": values})
    return rows


def checks(trials: pd.DataFrame) -> Checks:
    for case, rows in trials.groupby("case", sort=False):
        pairs = [_pooled(each) for _, each in rows.groupby("statistic")]
        p = np.min([stats.ks_2samp(*pair, method="asymp").pvalue for pair in pairs])
        yield p_value_check("KS p-value", case, p)


def draw(figure: "Figure", trials: pd.DataFrame) -> None:
    figure.set_size_inches(13, 5.5)
    for axes, (case, rows) in zip(
        figure.subplots(2, 4).flat, trials.groupby("case", sort=False), strict=False
    ):
        for statistic, each in rows.groupby("statistic"):
            chain, direct = map(np.sort, _pooled(each))
            level = np.searchsorted(direct, chain, "right") / direct.size
            axes.plot(
                level, np.searchsorted(chain, chain, "right") / chain.size - level, label=statistic
            )
        axes.set(
            title=case, xlabel="Prior CDF", ylabel="Chain's CDF − prior CDF", ylim=(-0.25, 0.25)
        )
        axes.legend(ncols=2, fontsize=6)
    figure.axes[-1].remove()


def _pooled(rows: pd.DataFrame) -> list[Any]:
    return [np.concatenate(rows[column].tolist()) for column in ("chain", "direct")]
