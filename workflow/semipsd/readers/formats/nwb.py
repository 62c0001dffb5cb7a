"""The time series of Neurodata Without Borders. The rules are tested against pynwb's."""

from collections.abc import Mapping
from contextlib import suppress
from datetime import datetime
from typing import Any

import numpy as np

from semipsd.readers.formats.declared import CLOCK, TIME_ZERO, text
from semipsd.readers.formats.stored import Stored, auxiliary, time_first

REFERENCE = "timestamps_reference_time"


def nwb_arrays(datasets: Mapping[str, Any]) -> dict[str, Any]:
    """Return each series's data with its own clock. All else is read only by name."""
    dated = {}
    with suppress(KeyError, ValueError):
        dated[TIME_ZERO] = datetime.fromisoformat(text(datasets[REFERENCE][()])).timestamp()
    arrays = {}
    for name, dataset in datasets.items():
        group = name.removesuffix("data")
        stamps = f"{group}timestamps"
        if dataset.ndim and (stamps in datasets or f"{group}starting_time" in datasets):
            said = {**dataset.attrs, **dated, CLOCK: stamps if stamps in datasets else ""}
            series = time_first(dataset, 0, said)
            scales = datasets.get(f"{group}channel_conversion")
            arrays[name] = series if scales is None else _scaled(series, scales[()])
        else:
            arrays[name] = auxiliary(dataset)
    return arrays


def _scaled(series: Stored, scales: Any) -> Stored:
    """Each channel has a factor of its own, which comes before the offset."""
    columns = series.size // len(series)
    own = np.repeat(scales.astype(float), columns // scales.size)
    factors = np.broadcast_to(own, series.shape)
    return Stored(series.shape, own.dtype, lambda at: series[at] * factors[at], series.attrs)
