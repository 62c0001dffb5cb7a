"""Whether data are fitted as one stretch, or pooled. Most fits import much of SciPy, so on use."""

import logging
from collections.abc import Mapping
from typing import Any

from semipsd.core.series import Series
from semipsd.core.settings import Settings
from semipsd.fit.csd.posterior import CrossPosterior
from semipsd.fit.psd import fit_noise, fit_segment
from semipsd.posterior.noise import NoisePosterior
from semipsd.readers.records import Record
from semipsd.select.pooled.epochs import FROM_RUNS, pools_runs

# Samples, and the processor's time, as `benchmarks/release.py long` shows it.
LONG = 2**19
SECONDS_PER_SAMPLE = 1e-4
RESOLUTION = 2**15  # samples in the epochs that are suggested


def fit_psd(data: Series | list[Record], settings: Settings) -> list[NoisePosterior]:
    """Return a posterior for each segment, or one for all the epochs."""
    if isinstance(data, Series):
        if not pools_runs([data], settings):
            _announce([data], settings)
            return fit_noise(data, settings)
        data = [Record.of(data.noting(FROM_RUNS))]
    from semipsd.fit.epochs.fit import fit_epochs
    from semipsd.fit.epochs.reduction import reduce_records

    return [fit_epochs(reduce_records({"": data}, settings), settings)]


def fit_part(series: Series, settings: Settings, index: int) -> NoisePosterior:
    """Return one of `fit_psd`'s posteriors, as a job of its own."""
    if pools_runs([series], settings):
        return fit_psd(series, settings)[0]
    return fit_segment(series, settings, index)


def fit_csd(channels: Mapping[str, Any], settings: Settings) -> CrossPosterior:
    """Fit the spectral matrix of channels, each of which is a series or a list of records."""
    if not settings.pooled:
        if not pools_runs([*channels.values()], settings):
            from semipsd.fit.csd.fit import fit_channels

            _announce([*channels.values()], settings)
            return fit_channels(channels, settings)
        channels = {name: [Record.of(each.noting(FROM_RUNS))] for name, each in channels.items()}
    from semipsd.fit.epochs.channels import fit_channel_epochs
    from semipsd.fit.epochs.reduction import reduce_records

    return fit_channel_epochs([*channels], reduce_records(dict(channels), settings), settings)


def _announce(channels: list[Series], settings: Settings) -> None:
    samples = sum(map(len, channels))
    if samples >= LONG and settings.progress is not False:
        minutes = SECONDS_PER_SAMPLE * samples / 60
        first = channels[0]
        logging.getLogger("semipsd").warning(
            f"At their full resolution, {samples:,} samples take about {minutes:.0f} min of "
            "processor time. Pooling them takes seconds: give --epoch-length (epoch_length=), "
            f"such as {RESOLUTION / first.sample_rate:.3g}."
        )
