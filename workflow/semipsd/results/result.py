"""What every kind of result offers."""

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, Any, cast

from semipsd.core.arrays import Array
from semipsd.core.errors import InputError
from semipsd.core.optional import optional
from semipsd.core.settings import File
from semipsd.store.posteriors import Posterior, save_posterior

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class Result(ABC):
    @property
    @abstractmethod
    def seed(self) -> int:
        """As given, or as drawn."""

    @property
    @abstractmethod
    def diagnostics(self) -> dict[str, Any]:
        """Convergence, where it is worst."""

    @property
    @abstractmethod
    def warnings(self) -> list[str]:
        """Why the fit should not be trusted, and what to change."""

    @abstractmethod
    def summary(self) -> dict[str, Any]:
        """The main numbers, as in the command line's summary.json."""

    @abstractmethod
    def _columns(self) -> dict[str, Array]: ...

    @abstractmethod
    def _lines(self) -> list[str]:
        """The summary in words."""

    @abstractmethod
    def _variables(self) -> dict[str, Any]:
        """For ArviZ: each variable's extra dimensions, and its draws."""

    @property
    @abstractmethod
    def _stored(self) -> Posterior: ...

    @abstractmethod
    def _draw_on(self, axes: "Axes") -> None:
        """The main panel."""

    def _draw(self, figure: "Figure") -> None:
        self._draw_on(figure.subplots())

    def __str__(self) -> str:
        return "\n".join([*self._lines(), *(f"Warning: {text}" for text in self.warnings)])

    __repr__ = __str__

    def to_dataframe(self) -> "pd.DataFrame":
        """The median and the 90% band."""
        import pandas as pd

        return pd.DataFrame(self._columns())

    def plot(self, ax: "Axes | None" = None) -> "Figure":
        """Draw the result on a new pyplot figure, or its main panel on `ax`."""
        from matplotlib import pyplot

        from semipsd.plots.style import styled

        if ax is not None:
            if not isinstance(ax, pyplot.Axes):
                raise InputError(f"ax must be one matplotlib Axes, not {ax!r:.60}")
            self._draw_on(ax)
            return cast("Figure", ax.figure.figure)
        with styled():
            figure = pyplot.figure()
            self._draw(figure)
        return figure

    def save(self, path: File) -> None:
        """Store the whole posterior as Parquet, for `semipsd.load`."""
        save_posterior(self._stored, path)

    def to_arviz(self) -> Any:
        """The draws as an xarray DataTree, which is what ArviZ works on."""
        xarray = optional("xarray", "to_arviz", "semipsd's 'arviz' extra")
        variables: dict[str, tuple[tuple[str, ...], Array]] = {
            name: (("chain", "draw", *extra), draws) if extra is not None else ((name,), draws)
            for name, (extra, draws) in self._variables().items()
        }
        posterior = xarray.Dataset(variables)
        counts = {name: range(posterior.sizes[name]) for name in ("chain", "draw")}
        return xarray.DataTree.from_dict({"posterior": posterior.assign_coords(counts)})
