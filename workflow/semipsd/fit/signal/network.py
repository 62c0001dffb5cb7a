"""How each detector of a network sees the one signal."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from semipsd.core.arrays import Array
from semipsd.core.errors import InputError
from semipsd.core.optional import optional
from semipsd.core.series import Series
from semipsd.select.segment import Segment


class Response(NamedTuple):
    plus: float = 1.0
    cross: float = 0.0
    delay: float = 0.0  # seconds after the arrival time


class Sites(NamedTuple):
    """The detectors, for a signal whose polarisation is unknown, and perhaps its direction."""

    positions: Array  # (detector, 3): from the geocentre, in light-seconds
    tensors: Array  # (detector, 3, 3)
    delays: Array  # those that do not depend on the direction
    sidereal_time: float = 0.0  # at Greenwich, in radians
    is_free: bool = False  # whether the direction is unknown

    @classmethod
    def named(cls, names: Sequence[str], gps: float) -> "Sites":
        lal = _lal()
        sites = [_site(name) for name in names]
        positions = np.array([site.location for site in sites]) / lal.C_SI
        tensors = np.array([site.response for site in sites], float)
        return cls(positions, tensors, np.zeros(len(names)), _sidereal_time(gps), is_free=True)

    @classmethod
    def responding(cls, responses: Sequence[Response]) -> "Sites":
        """Return detectors that respond so to a wave which comes along the first axis."""
        plus, cross, delays = np.array(responses, float).T
        if not np.any([plus, cross]):
            raise InputError("responses: no detector responds to the signal")
        tensors = np.zeros((len(responses), 3, 3))
        tensors[:, 1, 1] = plus
        tensors[:, 1, 2] = tensors[:, 2, 1] = -cross / 2
        return cls(np.zeros((len(responses), 3)), tensors, delays)

    @property
    def furthest(self) -> float:
        """The longest that a wave may take between the geocentre and a detector."""
        return float(np.linalg.norm(self.positions, axis=1).max())

    @property
    def polarisations(self) -> int:
        """How many the detectors can tell apart."""
        return min(2, int(np.linalg.matrix_rank(self.tensors.reshape(-1, 9))))

    def sky_of(self, directions: Array) -> Array:
        """Return the right ascensions and declinations of directions that turn with the Earth."""
        x, y, z = directions.T
        right_ascension = (np.arctan2(y, x) + self.sidereal_time) % (2 * np.pi)
        return np.column_stack([right_ascension, np.arcsin(z.clip(-1, 1))])


def given_responses(count: int, responses: Any, delays: Any) -> list[Response]:
    factors = _table("responses", [(1, 0)] * count if responses is None else responses, (count, 2))
    lags = _table("delays", [0] * count if delays is None else delays, (count,))
    return [Response(plus, cross, lag) for (plus, cross), lag in zip(factors, lags, strict=True)]


def sky_responses(names: Sequence[str], sky: Any, gps: float) -> list[Response]:
    """`sky` is (right ascension, declination, polarisation). Delays are from the geocentre."""
    ra, dec, polarisation = _table("sky", sky, (3,))
    if abs(dec) > np.pi / 2:
        raise InputError(f"sky: the declination is {dec:g}, but angles are in radians")
    lal = _lal()
    responses = []
    for site in map(_site, names):
        angles = ra, dec, polarisation, _sidereal_time(gps)
        plus, cross = lal.ComputeDetAMResponse(site.response, *angles)
        delay = lal.TimeDelayFromEarthCenter(site.location, ra, dec, lal.LIGOTimeGPS(gps))
        responses.append(Response(plus, cross, delay))
    return responses


def detector_names(network: Sequence[Series]) -> list[str]:
    return [series.detector or f"detector {number}" for number, series in enumerate(network, 1)]


def share_notes(segments: Sequence[Segment]) -> None:
    """Give each segment the notes of them all."""
    notes = [*dict.fromkeys(note for segment in segments for note in segment.log.notes)]
    for segment in segments:
        segment.log.notes = [*notes]


def check_window(series: Series, arrival: float, window: float) -> None:
    if arrival - window < series.start or arrival + window > series.end:
        sought = (
            f"the window {arrival:.14g} ± {window:g}" if window else f"the arrival {arrival:.14g}"
        )
        raise InputError(
            f"{sought} lies outside the data, {series.start:.14g} to {series.end:.14g}"
        )


def _lal() -> Any:
    return optional("lal", "a sky position", "semipsd's 'lal' extra")


def _site(name: str) -> Any:
    sites = _lal().cached_detector_by_prefix
    if name not in sites:
        raise InputError(f"sky: unknown detector {name!r}. Name each (detectors), such as H1 L1")
    return sites[name]


def _sidereal_time(gps: float) -> float:
    """LAL's times run from half a day before the GPS epoch until 2048."""
    if not -43_200 <= gps < 2**31:
        raise InputError(f"sky: the arrival must be a GPS time, which {gps:.14g} is not")
    return _lal().GreenwichMeanSiderealTime(_lal().LIGOTimeGPS(gps))


def _table(name: str, values: Any, shape: tuple[int, ...]) -> list:
    try:
        table = np.asarray(values, float)
    except (TypeError, ValueError):
        table = np.empty(0)
    if table.shape != shape or not np.isfinite(table).all():
        wanted = f"{shape[0]} " + ("(plus, cross) pairs" if len(shape) == 2 else "numbers")
        raise InputError(f"{name} must be {wanted}, not {values!r}")
    return table.tolist()
