"""Simulation-based calibration of pooled epochs, from their samples on.

The PSD is drawn from the prior, without lines. The epochs are cut from longer series, so their ends
do not meet, and each has a mean of its own.
"""

from dataclasses import replace

import numpy as np

from semipsd.core.seeds import stream
from semipsd.core.settings import Schedule
from semipsd.core.spectra import Spectrum, fourier, squared_modulus, white_coefficients
from semipsd.fit.epochs.cutting import Batch
from semipsd.fit.epochs.pool import Plan, Pool
from semipsd.likelihood.likelihood import Likelihood, Term
from semipsd.mcmc.driver import Sampler
from semipsd.noise.pooled.model import Pooled
from semipsd.noise.spline.continuum import spline_at
from semipsd.noise.spline.model import NEVER
from semipsd_workflow.studies.common import Rows
from semipsd_workflow.studies.direct import draw_prior, proper_model
from semipsd_workflow.studies.ranks import DRAWS, N, ranked, rows_of
from semipsd_workflow.studies.ranks import checks as checks
from semipsd_workflow.studies.ranks import draw as draw

EPOCHS, LONGER, THIN = 50, 8, 20
BINS = {"lowest": 1, "low": 10, "middle": 60, "highest": 120}  # where the PSD is ranked
CASES = {"epochs": False, "control: joined end to end": True}


def trial(index: int, seed: int) -> Rows:
    return rows_of({case: ranks(seed, joined) for case, joined in CASES.items()})


def ranks(seed: int, joined: bool) -> dict[str, int]:
    rng, size = stream(seed, "epochs"), (N - 1) // 2
    never = {"listed": np.full(size, NEVER, np.float32), "survival": np.full(size, NEVER)}
    spline = proper_model("spline", N, **never)
    truth = draw_prior(spline, rng)["coefficients"]
    between = np.interp(
        np.arange(LONGER * N // 2 + 1) / LONGER, 1 + np.arange(size), spline.position
    )
    amplitude = np.exp(spline_at(truth, between)[0] / 2) * np.sqrt(LONGER * N) / 2
    x = np.fft.irfft([amplitude * white_coefficients(LONGER * N, rng) for _ in range(EPOCHS)])[
        :, :N
    ]
    x += x.std() * rng.standard_normal((EPOCHS, 1))

    if joined:
        power = squared_modulus(fourier(x.ravel(), 1.0))[EPOCHS // 2 :][: EPOCHS * size]
        power, counts = power.reshape(size, -1).mean(axis=1), float(EPOCHS)
    else:
        batch = Batch(x[:, None], [*map(str, range(EPOCHS))], np.zeros(EPOCHS))
        pool = Pool.of(batch, Plan(N, 1.0, None, 0), slice(1, size + 1))
        power, counts = pool.cross[0, 0, 1:].real / pool.epochs, pool.counts.sum()
    term = Term.of(Spectrum(np.sqrt(power) + 0j, 1, N, 1.0, independence=counts))
    start = np.linalg.lstsq(spline_at(np.eye(truth.size), spline.position).T, np.log(power))[0]
    spline = replace(spline, prior=replace(spline.prior, start=(start, np.zeros(start.size))))
    model = Pooled(spline, np.empty(0, int), np.empty(0), np.empty(0))
    schedule = Schedule(300 + DRAWS * THIN, 300, THIN, 1, seed)
    found = np.log(model.psd(Sampler(Likelihood([term]), [model]).run(schedule).noise[0], 0, size))

    def statistics(logs: np.ndarray) -> dict[str, np.ndarray]:
        return {name: logs[:, at] for name, at in BINS.items()} | {"mean": logs.mean(axis=1)}

    return ranked(statistics(found), statistics(spline_at(truth, spline.position)), rng)
