"""The PSD of one channel of a spectral matrix."""

from semipsd.core.arrays import Array
from semipsd.core.intervals import Curves
from semipsd.core.periodogram import Periodogram
from semipsd.results.curves import Curve, Reducer
from semipsd.results.psd import PSDFit
from semipsd.results.spectral import Spectral


class ChannelPSD(Curve, Spectral):
    """The posterior of a channel's one-sided PSD, from `CSDFit.psd`."""

    def __init__(self, curves: Curves, reducer: Reducer, part: PSDFit) -> None:
        super().__init__(reducer)
        self._curves = curves
        self._part = part  # the fit of what the other channels leave

    @property
    def frequency(self) -> Array:
        """The Fourier frequencies in the band, of shape (frequencies,), in Hz."""
        return self._part.frequency

    @property
    def seed(self) -> int:
        """The seed that repeats the fit."""
        return self._part.seed

    @property
    def _units(self) -> tuple[str, str]:
        return self._part._units

    def _draws(self, count: int) -> Curves:
        return self._curves

    def _periodogram(self) -> Periodogram:
        return self._part._whole_periodogram(self.median)
