"""Coverage of the arrival time's 90% interval, for signals drawn from the basis at SNR 20."""

from dataclasses import replace
from typing import Any

import numpy as np

from semipsd.catalogue.pca import principal_components
from semipsd.core.seeds import stream
from semipsd_workflow.simulate.injection import arrival_of
from semipsd_workflow.studies import common
from semipsd_workflow.studies.common import Rows

WINDOW, SNR = 0.02, 20


def trial(index: int, seed: int, catalogue: dict[str, Any]) -> Rows:
    rng, rows = stream(seed), []
    basis = principal_components(common.prepared(catalogue), common.PCS)
    noise, psd = common.design_noise(rng)
    arrival = arrival_of(noise) + rng.uniform(-WINDOW, WINDOW)
    waveform = replace(basis, vectors=rng.standard_normal((1, common.PCS)) @ basis.vectors)
    series = common.plus(noise, common.scaled(waveform, noise, arrival, psd, SNR))
    for prior, fit in common.under_each_prior(series, basis, seed, WINDOW).items():
        rows.append(
            {
                "catalogue": basis.label,
                "name": f"arrival, {prior} prior",
                "rank": np.mean(fit.arrival_time < arrival),
            }
        )
    return rows


checks, draw = common.coverage_checks, common.draw_coverage
