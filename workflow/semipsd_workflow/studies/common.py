"""What several studies share."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache
from types import ModuleType
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy import signal

from semipsd.catalogue.pca import choose_waveform, principal_components
from semipsd.catalogue.sources import open_catalogue
from semipsd.core.arrays import Array
from semipsd.core.basis import Basis, Prepared, place
from semipsd.core.design import design_psd
from semipsd.core.errors import InputError
from semipsd.core.series import Series
from semipsd.core.settings import Settings
from semipsd.core.spectra import interpolate_psd, whittle_bins
from semipsd.fit.psd import fit_noise
from semipsd.fit.signal.basis import BasisModel
from semipsd.fit.signal.fit import fit_signal
from semipsd.fit.signal.network import Response
from semipsd.readers.files import read_series
from semipsd.readers.request import Request
from semipsd.results.psd import PSDFit
from semipsd.results.reconstruction import Reconstruction
from semipsd.results.segments import SegmentedFit, join
from semipsd_workflow.simulate.injection import arrival_of, match, whiten
from semipsd_workflow.simulate.noise import coloured_noise

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Rows = list[dict[str, Any]]
RATE, FMIN, FMAX, PCS = 4096.0, 20.0, 1600.0, 25
NOMINAL = (0.85, 0.95)  # the coverage that is accepted of a 90% interval
SIGNIFICANT, REFUTED = 1e-3, 1e-6  # the least p-value of a test, and the most of its control


class Check(NamedTuple):
    """A figure without limits is reported, and not checked."""

    quantity: str
    value: float
    low: float = -np.inf
    high: float = np.inf


Checks = Iterator[Check]


def p_value_check(what: str, case: str, p: float) -> Check:
    limits = (0, REFUTED) if case.startswith("control") else (SIGNIFICANT, 1)
    return Check(f"smallest {what}, {case}", p, *limits)


def check_table(study: ModuleType, trials: pd.DataFrame) -> pd.DataFrame:
    table = pd.DataFrame(study.checks(trials))
    checked = np.isfinite(table[["low", "high"]]).any(axis=1)
    table["ok"] = table["value"].between(table["low"], table["high"]).where(checked)
    return table.assign(catalogue=trials["catalogue"][0]) if "catalogue" in trials else table


def draw_study(figure: "Figure", study: ModuleType, trials: pd.DataFrame) -> None:
    from semipsd.plots.style import literal

    figure.set_size_inches(7.5, 3.4)
    study.draw(figure, trials)
    if "catalogue" in trials:
        figure.suptitle(literal(f"Catalogue: {trials['catalogue'][0]}"), fontsize=8, color="0.3")


def draw_boxes(axes: "Axes", trials: pd.DataFrame, by: list[str], value: str) -> None:
    groups = {"\n".join(map(str, key)): rows[value] for key, rows in trials.groupby(by, sort=False)}
    axes.boxplot([*groups.values()], tick_labels=[*groups], flierprops={"markersize": 2})
    axes.set(ylabel=value.replace("_", " ").capitalize(), xlabel=", ".join(by))


def prepared(catalogue: dict[str, Any], rate: float = RATE) -> Prepared:
    return _prepared(tuple(catalogue.items()), rate)


@cache
def _prepared(catalogue: tuple, rate: float) -> Prepared:
    return open_catalogue(**dict(catalogue)).prepared(rate)


def held_out(
    catalogue: Prepared, rng: Generator, remainder: bool = True
) -> tuple[str, Basis, Basis]:
    """A random waveform's name, the waveform, and PCs that have not seen it."""
    name, waveform = choose_waveform(
        catalogue, str(rng.choice(catalogue.held_out or catalogue.names))
    )
    return name, waveform, principal_components(catalogue, PCS, [name], remainder)


def design_noise(rng: Generator, duration: float = 0.5) -> tuple[Series, Array]:
    """Advanced LIGO noise, and its PSD, infinite below the band."""
    series = Series(coloured_noise(design_psd, int(RATE * duration), RATE, rng, fmin=10), RATE)
    frequency = frequencies(series)
    return series, np.where(frequency >= FMIN, design_psd(frequency), np.inf)


def real_noise(files: list[str], rng: Generator, duration: float) -> tuple[list[Series], Array]:
    """The same random stretch of each file, and the first's PSD, infinite outside the band."""
    whole = read_series(files[0], Request(duration=32))
    if whole.sample_rate != RATE:
        raise InputError(f"strain_files: this study needs a rate of {RATE:g} Hz")
    start = whole.start + rng.uniform(0, 32 - duration)
    noises = [read_series(path, Request(start=start, duration=duration)) for path in files]
    grid = frequencies(noises[0])
    coarse, welch = signal.welch(whole.values, RATE, nperseg=8192, average="median")
    psd = interpolate_psd(coarse, welch, grid)
    return noises, np.where((grid < FMIN) | (grid > FMAX), np.inf, psd)


def frequencies(series: Series) -> Array:
    return np.fft.rfftfreq(series.values.size, 1 / series.sample_rate)[
        whittle_bins(series.values.size)
    ]


def scaled(waveform: Basis, series: Series, arrival: float, psd: Array, snr: float) -> Array:
    values = waveform.on(series, arrival)[0]
    return values * snr / np.linalg.norm(whiten(values, psd[None], series.sample_rate))


def plus(noise: Series, signal: Array) -> Series:
    return replace(noise, values=noise.values + signal)


def coverage(fit: Any, truth: Array) -> Array:
    """Where the 90% band holds the truth."""
    lower, upper = fit.interval()
    return (lower <= truth) & (truth <= upper)


def on_data(fit: Reconstruction, series: Series, curves: Any) -> Array:
    offset = round((fit.time[0] - series.start) * series.sample_rate)
    return place(np.asarray(curves), offset, len(series))


def match_of(fit: Reconstruction, series: Series, truth: Array, psd: Array) -> float:
    """Of the median waveform, as it stands: a wrong arrival time counts against it."""
    both = np.array([on_data(fit, series, fit.median), truth])
    return match(*whiten(both, psd[None], series.sample_rate))


def estimate(series: Series, settings: Settings) -> PSDFit | SegmentedFit:
    return join(fit_noise(series, settings))


def reconstruct(
    network: Sequence[Series],
    basis: Basis,
    arrival: float,
    settings: Settings,
    window: float = 0.0,
    shrink: bool = False,
    responses: Sequence[Response] = (Response(),),
    **options: Any,
) -> Reconstruction:
    """Fit a basis, with any other options of `fit_signal`."""
    model = BasisModel(plus=basis, arrival=arrival, window=window, shrink=shrink)
    return Reconstruction(fit_signal(network, model, settings, responses, **options))


def short_fit(seed: int, **options: Any) -> Settings:
    """Studies repeat a fit many times, and need only its bulk. Their noise has no transients."""
    return Settings(
        **{"iterations": 3000, "thin": 5, "chains": 1, "seed": seed, "transients": False, **options}
    )


def under_each_prior(
    series: Series, basis: Basis, seed: int, window: float = 0.0
) -> dict[str, Reconstruction]:
    """Fits of a signal in the middle of `design_noise`."""
    settings = short_fit(seed, fmin=FMIN, taper=0.1)
    return {
        prior: reconstruct([series], basis, arrival_of(series), settings, window, prior == "shrink")
        for prior in ("flat", "shrink")
    }


def coverage_checks(trials: pd.DataFrame) -> Checks:
    """From the share of draws below the truth, by name."""
    for name, ranks in trials.groupby("name")["rank"]:
        covered = ranks.between(0.05, 0.95).mean()
        yield Check(f"coverage of the 90% interval: {name}", covered, 0.82, 0.97)


def draw_coverage(figure: "Figure", trials: pd.DataFrame) -> None:
    from semipsd.plots.style import literal

    axes, levels = figure.subplots(), np.linspace(0, 1, 51)
    for name, ranks in trials.groupby("name")["rank"]:
        covered = [np.mean(np.abs(ranks - 0.5) <= level / 2) for level in levels]
        axes.plot(levels, covered, "--" if "flat" in name else "-", label=literal(name))
    axes.plot([0, 1], [0, 1], "k:")
    axes.set(xlabel="Level of the interval", ylabel="Share of replicates covered")
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1), ncols=1 + trials["name"].nunique() // 12)
