"""How each detector of a network sees the one signal."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from semipsd.core.errors import InputError
from semipsd.core.optional import optional
from semipsd.core.series import Series


class Response(NamedTuple):
    plus: float = 1.0
    cross: float = 0.0
    delay: float = 0.0  # seconds after the arrival time


def given_responses(count: int, responses: Any, delays: Any) -> list[Response]:
    factors = _table("responses", [(1, 0)] * count if responses is None else responses, (count, 2))
    lags = _table("delays", [0] * count if delays is None else delays, (count,))
    return [Response(plus, cross, lag) for (plus, cross), lag in zip(factors, lags, strict=True)]


def sky_responses(names: Sequence[str], sky: Any, gps: float) -> list[Response]:
    """`sky` is (right ascension, declination, polarisation). Delays are from the geocentre."""
    ra, dec, polarisation = _table("sky", sky, (3,))
    if abs(dec) > np.pi / 2:
        raise InputError(f"sky: the declination is {dec:g}, but angles are in radians")
    lal = optional("lal", "a sky position", "semipsd's 'lal' extra")
    responses = []
    for name in names:
        if name not in lal.cached_detector_by_prefix:
            raise InputError(
                f"sky: unknown detector {name!r}. Name each (detectors), such as H1 L1"
            )
        site = lal.cached_detector_by_prefix[name]
        time = lal.LIGOTimeGPS(gps)
        sidereal = lal.GreenwichMeanSiderealTime(time)
        plus, cross = lal.ComputeDetAMResponse(site.response, ra, dec, polarisation, sidereal)
        responses.append(
            Response(plus, cross, lal.TimeDelayFromEarthCenter(site.location, ra, dec, time))
        )
    return responses


def check_window(series: Series, arrival: float, window: float) -> None:
    if arrival - window < series.start or arrival + window > series.end:
        sought = (
            f"the window {arrival:.14g} ± {window:g}" if window else f"the arrival {arrival:.14g}"
        )
        raise InputError(
            f"{sought} lies outside the data, {series.start:.14g} to {series.end:.14g}"
        )


def _table(name: str, values: Any, shape: tuple[int, ...]) -> list:
    try:
        table = np.asarray(values, float)
    except (TypeError, ValueError):
        table = np.empty(0)
    if table.shape != shape or not np.isfinite(table).all():
        wanted = f"{shape[0]} " + ("(plus, cross) pairs" if len(shape) == 2 else "numbers")
        raise InputError(f"{name} must be {wanted}, not {values!r}")
    return table.tolist()
