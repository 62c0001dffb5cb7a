"""What can be asked of the posterior of any one PSD: its shape, and its ratio to another."""

import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING

import numpy as np

from semipsd.core.arrays import Array
from semipsd.core.errors import FitWarning, InputError
from semipsd.core.intervals import Curves
from semipsd.core.periodogram import Periodogram
from semipsd.results.ratio import PAIRS, Ratio, Side
from semipsd.results.result import Shown
from semipsd.results.shape import ShapeFit


class Spectral(ABC):
    """A PSD's posterior: that of a series, of pooled epochs, or of one of several channels."""

    if TYPE_CHECKING:

        @property
        def frequency(self) -> Array: ...
        @property
        def median(self) -> Array: ...
        @property
        def seed(self) -> int: ...
        def interval(self, level: float = ...) -> tuple[Array, Array]: ...

    @property
    @abstractmethod
    def _units(self) -> tuple[str, str]:
        """Those of time and of the data."""

    @abstractmethod
    def _draws(self, count: int) -> Curves:
        """Return at most about so many draws of the PSD."""

    @abstractmethod
    def _periodogram(self) -> Periodogram:
        """Return that of the noise, with its tones."""

    def fit_shape(
        self,
        function: Callable[..., Array] | str,
        guess: Mapping[str, float] | None = None,
        fmin: float | None = None,
        fmax: float | None = None,
    ) -> ShapeFit:
        """The posterior of the parameters of a shape, such as a power law, and whether it fits.

        It needs no new chain. Tones and narrow lines that the shape does not follow are left out.

        Parameters
        ----------
        function : callable or str
            A function of the frequencies and of each parameter by name, which returns the PSD. Or
            "power_law" or "knee", with any of "+floor" and "+peak", as in "knee+floor+2peaks".
        guess : dict, optional
            For a function, a rough value of each parameter.
        fmin, fmax : float, optional
            The band, in Hz. By default it is the fit's.

        Returns
        -------
        ShapeFit
            With the `parameters`, a `p_value` and the `peaks` above it. A misfit, or a parameter
            that the data do not fix, issues a `FitWarning`.

        Examples
        --------
        >>> import numpy as np, semipsd
        >>> x = np.random.default_rng(1).standard_normal(512).cumsum()
        >>> def power_law(frequency, level, slope):
        ...     return level * frequency**-slope
        >>> fit = semipsd.estimate_psd(x, seed=1)
        >>> shape = fit.fit_shape(power_law, {"level": 1, "slope": 1}, fmax=0.2)
        >>> print(np.median(shape.parameters["slope"]).round())
        2.0
        """
        shape = self._shape(function, guess, fmin, fmax)
        for message in shape.warnings:
            warnings.warn(message, FitWarning, stacklevel=2)
        return shape

    def _shape(
        self,
        function: Callable[..., Array] | str,
        guess: Mapping[str, float] | None = None,
        fmin: float | None = None,
        fmax: float | None = None,
    ) -> ShapeFit:
        from semipsd.fit.shape.fit import DRAWS, Estimate, fit_shape  # SciPy is slow to import.

        psd = Estimate(
            self.frequency, self.median, self._draws(DRAWS), self._periodogram(), self.seed
        )
        posterior = fit_shape(psd, function, guess, fmin, fmax)
        bins = self.frequency.searchsorted(posterior.frequency)
        return ShapeFit(posterior, np.array([self.median, *self.interval()])[:, bins], self._units)

    def ratio_to(self, other: Shown) -> Ratio:
        """This PSD over another, which was fitted to independent data.

        Parameters
        ----------
        other : PSDFit, or a channel's PSD from a CSDFit
            Its length and its rate may differ. The finer fit is averaged over the coarser's bins.

        Returns
        -------
        Ratio
            With a `median`, an `interval` for each frequency or for the whole curve, and a `plot`.

        Examples
        --------
        >>> import numpy as np, semipsd
        >>> x, y = np.random.default_rng(1).standard_normal((2, 512))
        >>> ratio = semipsd.estimate_psd(3 * x, seed=1).ratio_to(semipsd.estimate_psd(y, seed=2))
        >>> print(6 < ratio.median.mean() < 12)  # the truth is 9
        True
        """
        if not isinstance(other, Spectral):
            raise InputError(
                "ratio_to takes the fit of one PSD, such as a PSDFit, one of a fit's segments or a "
                f"CSDFit's psd(channel), not a {type(other).__name__}"
            )
        sides = (Side(own.frequency, own._draws(PAIRS), own._units) for own in (self, other))
        return Ratio(*sides)
