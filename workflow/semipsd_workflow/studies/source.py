"""Coverage of source parameters' 90% intervals, for held-out waveforms at SNRs from 20 to 100."""

from typing import Any

import numpy as np
import pandas as pd

from semipsd.core.seeds import stream
from semipsd_workflow.simulate.injection import arrival_of
from semipsd_workflow.studies import common
from semipsd_workflow.studies.common import Check, Checks, Rows


def trial(index: int, seed: int, catalogue: dict[str, Any]) -> Rows:
    rng, rows, waveforms = stream(seed), [], common.prepared(catalogue)
    name, waveform, basis = common.held_out(waveforms, rng)
    noise, psd = common.design_noise(rng)
    signal = common.scaled(waveform, noise, arrival_of(noise), psd, 20 * 5 ** rng.random())
    series = common.plus(noise, signal)
    for prior, fit in common.under_each_prior(series, basis, seed).items():
        for parameter, draws in fit.parameters.items():
            values = waveforms.parameters[parameter]
            if np.isfinite(truth := values[waveforms.names.index(name)]):
                # Draws pile up at the ends of the range, where the truth may lie too.
                rank = np.clip(0.5, np.mean(draws < truth), np.mean(draws <= truth))
                row = {"rank": rank, "spread": draws.std() / np.nanstd(values)}
                rows.append(
                    {"catalogue": basis.label, "name": f"{parameter}, {prior} prior", **row}
                )
    return rows


def checks(trials: pd.DataFrame) -> Checks:
    yield from common.coverage_checks(trials)
    for name, spread in trials.groupby("name")["spread"].median().items():
        yield Check(f"posterior SD over the catalogue's: {name}", spread)


draw = common.draw_coverage
