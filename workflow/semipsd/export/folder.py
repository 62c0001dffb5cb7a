"""A result as a folder of files, for the command line and the workflow alike."""

import re
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from semipsd.core.arrays import Array
from semipsd.core.errors import InputError
from semipsd.core.files import check_writable
from semipsd.core.version import VERSION
from semipsd.export.tables import write_curve, write_json, write_numbers, write_series
from semipsd.plots.style import save_figure
from semipsd.results import views
from semipsd.results.csd import CSDFit
from semipsd.results.psd import PSDFit
from semipsd.results.reconstruction import Reconstruction
from semipsd.results.segments import SegmentedFit
from semipsd.results.spectrogram import SpectrogramFit
from semipsd.results.storage import AnyResult
from semipsd.store.schema import FORMAT_VERSION

OURS = re.compile(
    r"(summary\.json|posterior\.parquet|waveform\.(csv|png)|[pc]sd_band\.csv|csd\.png|envelope\.csv"
    r"|spectrogram\.(npz|png)"
    r"|(filled|transients|cleaned)(_(detector|channel)\d+)?\.(csv|png|hdf5)"
    r"|(psd|asd|goodness|bode)(_(detector|channel)\d+)?(_segment\d+)?\.(txt|png))"
)
# The main picture of the results that have more than PSDs.
OVERVIEWS: dict[type, str] = {
    SpectrogramFit: "spectrogram",
    CSDFit: "csd",
    Reconstruction: "waveform",
}


def existing_results(folder: Path) -> list[Path]:
    return sorted(path for path in folder.glob("*") if OURS.fullmatch(path.name))


def check_destination(folder: Path, overwrite: bool) -> None:
    if (found := existing_results(folder)) and not overwrite:
        raise InputError(f"{folder} already has results ({found[0].name}): --force replaces them")
    check_writable(folder)


def export(result: AnyResult, folder: Path, asd: bool = False) -> list[str]:
    """Earlier results stay until all the new ones are whole. Returns the files' names."""
    with tempfile.TemporaryDirectory(".partial", ".", folder) as temporary:
        stage = Path(temporary)
        header = {"format_version": FORMAT_VERSION, "written_by": VERSION}
        write_json(stage / "summary.json", header | result.summary())
        result.save(stage / "posterior.parquet")
        _write_curves(result, stage, asd)
        for name, picture in _pictures(result):
            save_figure(picture, stage / f"{name}.png")

        names = sorted(path.name for path in stage.iterdir())
        stale = [path for path in existing_results(folder) if path.name not in names]
        for name in names:
            (stage / name).replace(folder / name)
        for path in stale:
            path.unlink()
    return names


def _noises(result: AnyResult) -> dict[str, tuple[Array, PSDFit | SegmentedFit]]:
    """Each channel's or detector's median PSD and its fit, by the tag in its files' names."""
    if isinstance(result, SpectrogramFit):
        return {}
    if isinstance(result, CSDFit):
        return {f"_channel{j}": each for j, each in enumerate(views.by_channel(result), 1)}
    fits = views.noise_by_detector(result) if isinstance(result, Reconstruction) else [result]
    return {f"_detector{j}" * (len(fits) > 1): (fit.median, fit) for j, fit in enumerate(fits, 1)}


def _pictures(result: AnyResult) -> Iterator[tuple[str, views.Picture]]:
    if name := OVERVIEWS.get(type(result)):
        yield name, views.overview(result)
    for j, (tag, (_, fit)) in enumerate(_noises(result).items()):
        if not isinstance(result, CSDFit):
            yield f"psd{tag}", views.overview(fit)
        elif j:
            yield f"bode{tag}", views.bode(result, 0, j)
        yield f"goodness{tag}", views.goodness(fit)
        if fit.transients:
            yield f"transients{tag}", views.transients(fit)


def _write_curves(result: AnyResult, folder: Path, asd: bool) -> None:
    if isinstance(result, SpectrogramFit):
        np.savez(folder / "spectrogram.npz", **views.arrays(result))  # type: ignore[arg-type]
        _write_medians(result.average, result.average.median, folder, "", asd)
    elif isinstance(result, CSDFit):
        write_numbers(folder / "csd_band.csv", views.columns(result))
    elif isinstance(result, Reconstruction):
        write_numbers(folder / "waveform.csv", views.columns(result))
    else:
        write_numbers(folder / "psd_band.csv", views.columns(result))
        if envelope := views.envelope_columns(result):
            write_numbers(folder / "envelope.csv", envelope)
    for tag, (median, fit) in _noises(result).items():
        _write_noise(fit, median, folder, tag, asd)


def _write_medians(
    fit: PSDFit | SegmentedFit, median: Array, folder: Path, tag: str, asd: bool
) -> None:
    medians, spectrum = np.atleast_2d(median), views.noise_posteriors(fit)[0].spectrum
    curves = {tag: medians.mean(axis=0)}
    if len(medians) > 1:
        curves |= {f"{tag}_segment{j:03}": each for j, each in enumerate(medians, 1)}
    for name, psd in curves.items():
        write_curve(folder / f"psd{name}.txt", spectrum, psd)
        if asd:
            write_curve(folder / f"asd{name}.txt", spectrum, np.sqrt(psd))


def _write_noise(
    fit: PSDFit | SegmentedFit, median: Array, folder: Path, tag: str, asd: bool
) -> None:
    _write_medians(fit, median, folder, tag, asd)
    spectrum = views.noise_posteriors(fit)[0].spectrum
    if filled := views.filled(fit):
        write_numbers(folder / f"filled{tag}.csv", filled)
    if views.noise_posteriors(fit)[0].wavelets is not None:
        write_series(
            folder / f"cleaned{tag}.hdf5",
            fit.cleaned,
            spectrum,
            views.noise_posteriors(fit)[0].time_unit,
        )
    if fit.transients:
        write_numbers(folder / f"transients{tag}.csv", views.transient_columns(fit))
