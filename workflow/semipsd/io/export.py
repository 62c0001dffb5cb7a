"""A result as a folder of files, for the command line and the workflow alike."""

import json
import math
import re
import tempfile
from functools import partial
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from semipsd import __version__
from semipsd.errors import InputError
from semipsd.io.curves import write_curve
from semipsd.io.files import check_writable, replacing, write_text
from semipsd.io.parquet import FORMAT_VERSION

if TYPE_CHECKING:
    import pandas as pd

OURS = re.compile(
    r"(summary\.json|posterior\.parquet|waveform\.(csv|png)|psd_band\.csv"
    r"|(psd|asd|goodness)(_detector\d+)?(_segment\d+)?\.(txt|png))"
)


def existing_results(folder: Path) -> list[Path]:
    return sorted(path for path in folder.glob("*") if OURS.fullmatch(path.name))


def check_destination(folder: Path, overwrite: bool) -> None:
    if (found := existing_results(folder)) and not overwrite:
        raise InputError(f"{folder} already has results ({found[0].name}): --force replaces them")
    check_writable(folder)


def export(result: Any, folder: Path, asd: bool = False) -> list[str]:
    """Earlier results stay until all the new ones are whole. Returns the files' names."""
    from semipsd.plots.results import draw_goodness
    from semipsd.plots.style import save_figure

    with tempfile.TemporaryDirectory(".partial", ".", folder) as temporary:
        stage = Path(temporary)
        result.save(stage / "posterior.parquet")
        header = {"format_version": FORMAT_VERSION, "written_by": __version__}
        write_json(stage / "summary.json", header | result.summary())
        signal = hasattr(result, "noise")
        write_csv(stage / ("waveform.csv" if signal else "psd_band.csv"), result.to_dataframe())
        if signal:
            save_figure(result._draw, stage / "waveform.png")
        fits = [fit for _, fit in result._noise_by_detector] if signal else [result]
        for number, fit in enumerate(fits, 1):
            tag = f"_detector{number}" if len(fits) > 1 else ""
            segments = getattr(fit, "segments", [fit])
            curves = {tag: np.mean([each.median for each in segments], axis=0)}
            if len(segments) > 1:
                curves |= {
                    f"{tag}_segment{j:03}": each.median for j, each in enumerate(segments, 1)
                }
            for name, psd in curves.items():
                write_curve(stage / f"psd{name}.txt", segments[0]._spectrum, psd)
                if asd:
                    write_curve(stage / f"asd{name}.txt", segments[0]._spectrum, np.sqrt(psd))
            save_figure(fit._draw, stage / f"psd{tag}.png")
            save_figure(partial(draw_goodness, fits=segments), stage / f"goodness{tag}.png")

        names = sorted(path.name for path in stage.iterdir())
        stale = [path for path in existing_results(folder) if path.name not in names]
        for name in names:
            (stage / name).replace(folder / name)
        for path in stale:
            path.unlink()
    return names


def summary_rows(summary: dict[str, Any]) -> list[dict[str, Any]]:
    """The gist of a summary.json, with a row for each segment of each detector."""
    shared: dict[str, Any] = {
        name: summary[name]["median"] for name in ("snr", "arrival_time") if name in summary
    }
    shared |= {name: summary[name] for name in ("basis", "log_bayes_factor") if name in summary}
    return [
        {
            "detector": noise.get("detector"),
            "segment": number,
            **{name: fit[name] for name in ("model", "start", "duration", "fmin", "fmax")},
            "lines": len(fit["lines"]),
            **{name: fit["diagnostics"][name] for name in ("r_hat", "ess_bulk")},
            **{name: fit["goodness"][name] for name in ("variance", "normality_p")},
            "stationary": noise.get("stationary"),
            **shared,
            "warnings": " ".join(summary["warnings"] if shared else fit["warnings"]),
        }
        for noise in summary.get("noise", [summary])
        for number, fit in enumerate(noise.get("segments", [noise]), 1)
    ]


def write_json(path: str | PathLike, content: Any) -> None:
    """Strict JSON, which has null where Python has NaN."""

    def finite(text: str) -> float | None:
        return float(text) if math.isfinite(float(text)) else None

    plain = json.loads(json.dumps(content), parse_constant=finite)
    write_text(path, json.dumps(plain, indent=2, ensure_ascii=False) + "\n")


def write_csv(path: str | PathLike, frame: "pd.DataFrame") -> None:
    """Text that a spreadsheet would run as a formula gets an apostrophe in front."""

    def inert(cell: Any) -> Any:
        return f"'{cell}" if isinstance(cell, str) and cell[:1] in tuple("=+-@\t\r") else cell

    words = [name for name, kind in frame.dtypes.items() if kind.kind not in "fiub"]
    with replacing(path) as temporary:
        frame.assign(**{name: frame[name].map(inert) for name in words}).to_csv(
            temporary, index=False
        )
