"""The fits of many series, by name."""

from collections.abc import Hashable, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from semipsd.core.errors import InputError
from semipsd.core.settings import Settings
from semipsd.core.shape_name import check_shape
from semipsd.core.words import first_few
from semipsd.fit.dispatch import fit_psd
from semipsd.fit.many import fit_each
from semipsd.readers.many import Readers
from semipsd.results.advice import NAMED
from semipsd.results.pooled import psd_fit
from semipsd.results.psd import PSDFit
from semipsd.results.result import Files, Shown
from semipsd.results.shape import ShapeFit

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

ENDS = {"median": "", "lower": "_lower", "upper": "_upper"}  # of a parameter's columns
SHOWN = ("slope", "knee", "_frequency")  # the ends of the names of the parameters that are drawn


class Outcome(NamedTuple):
    """What one series gave."""

    fit: PSDFit
    shape: ShapeFit | None
    warnings: list[str]


class PSDFits(Shown, dict[Any, PSDFit]):
    """A dict of each series's `PSDFit`, from `estimate_psds`.

    Its table has a row for each series, and its plot has them all.

    Attributes
    ----------
    errors : dict
        The reason for each series that has no fit.
    shapes : dict
        Each one's `ShapeFit`, if a `shape` was given.
    seed : int
        The seed that repeats them all. Each fit has its own too.
    """

    def __init__(self, outcomes: Mapping[Hashable, Outcome | InputError], seed: int) -> None:
        fitted = {name: own for name, own in outcomes.items() if isinstance(own, Outcome)}
        super().__init__({name: own.fit for name, own in fitted.items()})
        self._names = [*outcomes]
        self._doubts = {name: own.warnings for name, own in fitted.items()}
        self.seed = seed
        self.shapes = {name: own.shape for name, own in fitted.items() if own.shape}
        self.errors = {name: str(own) for name, own in outcomes.items() if name not in fitted}
        if not fitted:
            reasons = [f"{name}: {reason}" for name, reason in self.errors.items()]
            raise InputError(f"no series could be fitted. {first_few(reasons, NAMED, '; ')}")

    @property
    def _shape_names(self) -> list[str]:
        """The one that they all have, if there is one."""
        return [own._posterior.label for own in self.shapes.values()][:1]

    @property
    def warnings(self) -> list[str]:
        """A list of a sentence for each series that has no fit, and of one for those that warn."""
        messages = [f"Series {name} has no fit: {reason}" for name, reason in self.errors.items()]
        doubtful = [str(name) for name in self if self._doubts[name]]
        if doubtful:
            messages.append(
                f"{len(doubtful):,} of the {len(self):,} fits have warnings in the table: "
                f"{first_few(doubtful, 3 * NAMED)}."
            )
        return messages

    def _row(self, name: Hashable) -> dict[str, Any]:
        if name in self.errors:
            return {"name": name, "error": self.errors[name]}
        fit = self[name]
        row: dict[str, Any] = {"name": name}
        if name in self.shapes:
            shape = self.shapes[name].summary()
            for parameter, interval in shape["parameters"].items():
                row |= {parameter + end: interval[key] for key, end in ENDS.items()}
            row["p_value"] = shape["p_value"]
        return row | {
            "lines": " ".join(f"{line['frequency']:.6g}" for line in fit.lines),
            "seed": fit.seed,
            "r_hat": fit.diagnostics["r_hat"],
            "ess_bulk": fit.diagnostics["ess_bulk"],
            "warnings": " ".join(self._doubts[name]),
            "error": "",
        }

    def _columns(self) -> "pd.DataFrame":
        import pandas as pd

        rows = [*map(self._row, self._names)]
        table = pd.DataFrame(rows, columns=[*max(rows, key=len)])
        return table.astype({"seed": "Int64"}).fillna({"lines": "", "warnings": ""})

    def _summary(self) -> dict[str, Any]:
        def of(name: Hashable) -> dict[str, Any]:
            shape = {"shape": self.shapes[name].summary()} if name in self.shapes else {}
            return self[name].summary() | shape

        return {
            "seed": self.seed,
            "channels": {str(name): of(name) for name in self},
            "errors": {str(name): reason for name, reason in self.errors.items()},
            "warnings": self.warnings,
        }

    def _files(self, asd: bool) -> Files:
        """Yield the table and the picture, and each one's files, which are numbered by its row."""
        yield "channels.csv", self._columns()
        yield "channels.png", self._draw
        for number, name in enumerate(self._names, 1):
            if name in self:
                yield from self[name]._own_files(f"_channel{number:03}", asd)

    def _lines(self) -> list[str]:
        name, first = next(iter(self.items()))
        return [
            f"{len(self):,} series, with the seed {self.seed}. The first is {name}:",
            *first._settings_lines(),
            *(f"Shape: {shape}" for shape in self._shape_names),
        ]

    def _draw_on(self, axes: "Axes") -> None:
        from semipsd.plots.shape import draw_psds

        medians = {str(name): (fit.frequency, fit.median) for name, fit in self.items()}
        time_units, units = zip(*(fit._units for fit in self.values()), strict=True)
        draw_psds(axes, medians, time_units[0], units[0] if len(set(units)) == 1 else "")

    def _draw(self, figure: "Figure") -> None:
        from semipsd.plots.shape import draw_intervals

        shapes = [*self.shapes.values()]
        shown = [key for shape in shapes[:1] for key in shape.parameters if key.endswith(SHOWN)]
        figure.set_size_inches(8, 3.6 + 1.5 * len(shown))
        ratios = [2.4] + [1] * len(shown)
        top, *rows = figure.subplots(len(ratios), squeeze=False, height_ratios=ratios)[:, 0]
        self._draw_on(top)
        for axes, key in zip(rows, shown, strict=True):
            estimates = np.array([[*own.summary()["parameters"][key].values()] for own in shapes])
            is_loose = np.array([key in own._posterior.loose for own in shapes])
            draw_intervals(axes, [*map(str, self.shapes)], estimates, is_loose, key)
        if shown:
            rows[0].set_title(
                f"{self._shape_names[0]}: 90% intervals, in grey where the data do not fix them"
            )


def psds_of(readers: Readers, settings: Settings, shape: str | None) -> PSDFits:
    """Read and fit each series."""
    if settings.segments > 1:
        raise InputError("segments works on one series, so does not go with many")
    if shape is not None:
        check_shape(shape, settings)

    def outcome_of(data: Any, own: Settings) -> Outcome:
        fit = psd_fit(fit_psd(data, own)[0])
        try:
            found = None if shape is None else fit._shape(shape)
        except InputError as error:
            return Outcome(fit, None, [*fit.warnings, f"It has no shape: {error}."])
        return Outcome(fit, found, fit.warnings + (found.warnings if found else []))

    return PSDFits(fit_each(readers, outcome_of, settings), settings.schedule.seed)
