"""What every kind of result offers."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from functools import cached_property, singledispatch
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from semipsd.core.arrays import Array
from semipsd.core.errors import InputError
from semipsd.core.optional import optional
from semipsd.core.settings import File
from semipsd.posterior.tree import Posterior
from semipsd.store.records import write_stored

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Files = Iterator[tuple[str, Any]]  # Each one's name, and the content that its suffix calls for.
ARVIZ_BINS = 64  # ArviZ gets curves at so many frequencies, as all of them could take gigabytes


def arviz_bins(size: int) -> Array:
    return np.unique(np.linspace(0, size - 1, ARVIZ_BINS).astype(int))


def new_figure(draw: Callable[["Figure"], object]) -> "Figure":
    from matplotlib import pyplot

    from semipsd.plots.style import styled

    with styled():
        figure = pyplot.figure()
        draw(figure)
    return figure


@singledispatch
def view(posterior: Posterior) -> Any:
    """Return the result that shows this posterior. Each kind registers its own."""
    raise NotImplementedError(type(posterior))


class Shown(ABC):
    """Whatever can be printed, tabulated and drawn."""

    @abstractmethod
    def _columns(self) -> Any: ...

    @abstractmethod
    def _lines(self) -> list[str]:
        """Return the summary in words."""

    @abstractmethod
    def _draw_on(self, axes: "Axes") -> None:
        """Draw the main panel."""

    def _draw(self, figure: "Figure") -> None:
        self._draw_on(figure.subplots())

    def __str__(self) -> str:
        warnings = getattr(self, "warnings", [])
        return "\n".join([*self._lines(), *(f"Warning: {text}" for text in warnings)])

    __repr__ = __str__

    def to_dataframe(self) -> "pd.DataFrame":
        """The median and the 90% credible band, as a table.

        Returns
        -------
        pandas.DataFrame
            A row for each frequency, for each time of a waveform, or for each of many series.

        Examples
        --------
        >>> import numpy as np, semipsd
        >>> x = np.random.default_rng(1).standard_normal(512)
        >>> fit = semipsd.estimate_psd(x, sample_rate=100, seed=1)
        >>> list(fit.to_dataframe())
        ['frequency', 'median', 'lower', 'upper']
        """
        import pandas as pd

        return pd.DataFrame(self._columns())

    def plot(self, ax: "Axes | None" = None) -> "Figure":
        """Draw the result.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Draw only the main panel, on these axes. By default a new pyplot figure is made.

        Returns
        -------
        matplotlib.figure.Figure
            The figure that was drawn on.

        Examples
        --------
        >>> import numpy as np, semipsd
        >>> x = np.random.default_rng(1).standard_normal(512)
        >>> fit = semipsd.estimate_psd(x, sample_rate=100, seed=1)
        >>> fit.plot().axes[0].get_xlabel()
        'Frequency (Hz)'
        """
        from matplotlib import pyplot

        if ax is None:
            return new_figure(self._draw)
        if not isinstance(ax, pyplot.Axes):
            raise InputError(f"ax must be one matplotlib Axes, not {ax!r:.60}")
        self._draw_on(ax)
        return cast("Figure", ax.figure.figure)


class Result(Shown):
    """A view of a posterior."""

    @property
    def choices(self) -> list[dict[str, Any]]:
        """A list of the decisions that made the model, in the order that they were taken.

        Each is a dict of its `name`, its `value`, the `reason`, and the `option` that overrides it,
        which is None if there is none. Where channels, detectors or segments differ, the value is a
        dict by their names. The list is empty for a fit that was stored before format version 4.
        """
        return self._stored.all_choices()

    @property
    @abstractmethod
    def seed(self) -> int:
        """The seed that repeats this fit, as it was given or drawn."""

    @property
    @abstractmethod
    def diagnostics(self) -> dict[str, Any]:
        """A dict of the largest `r_hat`, and the smallest `ess_bulk` and `ess_tail`, in draws."""

    @property
    @abstractmethod
    def warnings(self) -> list[str]:
        """A list of sentences on why the fit should not be trusted, and on what to change."""

    @abstractmethod
    def summary(self) -> dict[str, Any]:
        """The settings and the main numbers, as in the command line's summary.json.

        Returns
        -------
        dict
            Plain Python values, which `json` can write.

        Examples
        --------
        >>> import numpy as np, semipsd
        >>> x = np.random.default_rng(1).standard_normal(512)
        >>> fit = semipsd.estimate_psd(x, sample_rate=100, seed=1)
        >>> fit.summary()["warnings"]
        []
        """

    @abstractmethod
    def _files(self, asd: bool) -> Files:
        """Yield the tables, curves and pictures that go in a folder of results."""

    @abstractmethod
    def _variables(self) -> dict[str, Any]:
        """Return each variable's extra dimensions and its draws, for ArviZ."""

    @property
    @abstractmethod
    def _stored(self) -> Posterior: ...

    def __getstate__(self) -> dict[str, Any]:
        """Leave behind what is cached, as curves hold local functions that cannot be pickled."""
        return {
            name: value
            for name, value in vars(self).items()
            if not isinstance(getattr(type(self), name, None), cached_property)
        }

    def save(self, path: File) -> None:
        """Store the whole posterior, for `semipsd.load`.

        Parameters
        ----------
        path : str or path-like
            The Parquet file to write. An earlier one is replaced only once the new one is whole.

        Returns
        -------
        None

        Examples
        --------
        >>> import numpy as np, semipsd
        >>> x = np.random.default_rng(1).standard_normal(512)
        >>> fit = semipsd.estimate_psd(x, sample_rate=100, seed=1)
        >>> fit.save("fit.parquet")
        >>> semipsd.load("fit.parquet").seed
        1
        """
        write_stored(self._stored, path)

    def to_arviz(self) -> Any:
        """The draws in the form that ArviZ works on. This needs the `arviz` extra.

        Returns
        -------
        xarray.DataTree
            Its `posterior` has the scalar parameters, and any curves at 64 frequencies.

        Examples
        --------
        >>> import numpy as np, semipsd
        >>> x = np.random.default_rng(1).standard_normal(512)
        >>> fit = semipsd.estimate_psd(x, sample_rate=100, seed=1)
        >>> fit.to_arviz()["posterior"]["log_psd"].dims
        ('chain', 'draw', 'frequency')
        """
        xarray = optional("xarray", "to_arviz", "semipsd's 'arviz' extra")
        variables: dict[str, tuple[tuple[str, ...], Array]] = {
            name: (("chain", "draw", *extra), draws) if extra is not None else ((name,), draws)
            for name, (extra, draws) in self._variables().items()
        }
        posterior = xarray.Dataset(variables)
        counts = {name: range(posterior.sizes[name]) for name in ("chain", "draw")}
        return xarray.DataTree.from_dict({"posterior": posterior.assign_coords(counts)})
