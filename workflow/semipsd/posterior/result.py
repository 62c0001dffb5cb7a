"""What every kind of result offers."""

from abc import ABC, abstractmethod
from os import PathLike
from typing import TYPE_CHECKING, Any

from semipsd.arrays import Array
from semipsd.errors import InputError

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


class Result(ABC):
    @property
    @abstractmethod
    def warnings(self) -> list[str]:
        """Why the fit should not be trusted, and what to change."""

    @abstractmethod
    def summary(self) -> dict[str, Any]:
        """The main numbers, as in the command line's summary.json."""

    @abstractmethod
    def to_dataframe(self) -> "pd.DataFrame":
        """The median and the 90% band."""

    @abstractmethod
    def _lines(self) -> list[str]:
        """The summary in words."""

    @abstractmethod
    def _variables(self) -> dict[str, Any]:
        """For ArviZ: each variable's extra dimensions, and its draws."""

    @abstractmethod
    def _draw(self, figure: "Figure") -> None: ...

    def __str__(self) -> str:
        return "\n".join([*self._lines(), *(f"Warning: {text}" for text in self.warnings)])

    __repr__ = __str__

    def plot(self) -> "Figure":
        """Draw the result on a new pyplot figure."""
        from matplotlib import pyplot

        from semipsd.plots.style import styled

        with styled():
            figure = pyplot.figure()
            self._draw(figure)
        return figure

    def save(self, path: str | PathLike) -> None:
        """Store the whole posterior as Parquet, for `semipsd.load`."""
        from semipsd.posterior.store import save

        save(self, path)

    def to_arviz(self) -> Any:
        """The draws as an xarray DataTree, which is what ArviZ works on."""
        try:
            import xarray
        except ImportError:
            raise InputError("to_arviz needs xarray: install semipsd's 'arviz' extra") from None
        variables: dict[str, tuple[tuple[str, ...], Array]] = {
            name: (("chain", "draw", *extra), draws) if extra is not None else ((name,), draws)
            for name, (extra, draws) in self._variables().items()
        }
        posterior = xarray.Dataset(variables)
        counts = {name: range(posterior.sizes[name]) for name in ("chain", "draw")}
        return xarray.DataTree.from_dict({"posterior": posterior.assign_coords(counts)})
