"""Opening a catalogue by name or by path. There is no fallback from one to another."""

import logging
import re
from dataclasses import replace
from os import PathLike
from pathlib import Path

import numpy as np

from semipsd.catalogue import abdikamalov, standin
from semipsd.catalogue.identity import files_of
from semipsd.catalogue.polarisations import of_a_table, of_one_waveform
from semipsd.catalogue.prepare import BOUNCE_SEARCH, Catalogue
from semipsd.core.arrays import Array
from semipsd.core.errors import InputError
from semipsd.core.files import reading
from semipsd.readers.tables.delimited import Table
from semipsd.readers.waveforms import Waveforms, read_waveforms

log = logging.getLogger(__name__)

SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6}
BUILT_IN = {"standin": standin.catalogue, "abdikamalov": abdikamalov.catalogue}


def open_catalogue(
    source: str,
    time_unit: str | None = None,
    sample_rate: float | None = None,
    parameters: str | PathLike | None = None,
) -> Catalogue:
    """`time_unit` and `sample_rate` settle what a user's files leave open."""
    catalogue = (
        BUILT_IN[source]()
        if source in BUILT_IN
        else _read(Path(source).expanduser(), time_unit, sample_rate)
    )
    if parameters is None:
        return catalogue
    return replace(catalogue, parameters=read_parameters(parameters, [*catalogue.waveforms]))


def _read(path: Path, time_unit: str | None, sample_rate: float | None) -> Catalogue:
    waveforms = {}
    crosses = {}
    inferred = set()
    for file in files_of(path):
        table = read_waveforms(file)
        with reading(file):
            stem = re.sub(r"(\.[A-Za-z]+)?(\.gz)?$", "", file.name)
            each = (
                [of_one_waveform(stem, table.names)] if path.is_dir() else of_a_table(table.names)
            )
            if table.time is not None:
                unit = None if table.unit else time_unit or _plausible_unit(table)
                inferred |= set() if table.unit or time_unit else {str(unit)}
                time = table.time * (table.unit.size if table.unit else SECONDS[str(unit)])
            elif sample_rate:
                time = np.arange(table.values.shape[1]) / sample_rate
            else:
                raise InputError("there is no time column: add one, or set catalogue_sample_rate")
            for name, plus, cross in each:
                if name in waveforms or not np.ptp(table.values[plus]):
                    raise InputError(f"the waveform {name!r} is constant, or its name is taken")
                waveforms[name] = time, table.values[plus]
                if cross is not None:
                    crosses[name] = table.values[cross]
    if inferred:
        log.info(
            "Times in %s were read as %s: no other unit is plausible.", path, " and ".join(inferred)
        )
    if any(cross.any() for cross in crosses.values()):
        # An axisymmetric model has no h×, and its file may leave that out.
        crosses = {name: crosses.get(name, 0 * time) for name, (time, _) in waveforms.items()}
    else:
        crosses = {}
    aligned = all(
        time[0] < 0 and abs(time[np.abs(strain).argmax()]) < BOUNCE_SEARCH
        for time, strain in waveforms.values()
    )
    catalogue = Catalogue("/".join(path.resolve().parts[-2:]), waveforms, aligned, crosses=crosses)
    is_moved = catalogue.cut.origins.any()
    log.info(
        "The bounce is %s.", "each waveform's first marked trough" if is_moved else "at time zero"
    )
    return catalogue


def _plausible_unit(table: Waveforms) -> str:
    assert table.time is not None
    span = np.ptp(table.time)
    units = [
        unit
        for unit in SECONDS
        if 0.01 <= span * SECONDS[unit] < 10 and table.time.size / (span * SECONDS[unit]) >= 500
    ]
    if len(units) != 1:
        raise InputError(
            f"its times span {span:g}, in a unit that is not clear: name it in the header, "
            "as 'time (ms)', or set catalogue_time_unit"
        )
    return units[0]


def read_parameters(path: str | PathLike, names: list[str]) -> dict[str, Array]:
    """Each numeric column of a table with a row per waveform. Waveforms it lacks get NaN."""
    with reading(path):
        table = Table(path)
        rows = table.read()
        place = {name.casefold(): index for index, name in enumerate(names)}
        candidates = [
            [place.get(cell.casefold(), -1) for cell in column] for column in rows.columns
        ]
        index = np.array(max(candidates, key=lambda found: len(set(found))))
        if np.sum(index >= 0) < 8:
            raise InputError(
                f"no column names at least 8 of the catalogue's waveforms, such as {names[0]!r}"
            )
        parameters = {}
        for column in table.numeric:
            values = np.full(len(names), np.nan)
            values[index[index >= 0]] = rows.numbers(column)[index >= 0]
            if table.names[column] and np.isfinite(values).sum() >= 8 and np.nanstd(values):
                parameters[table.names[column]] = values
        if not parameters:
            raise InputError("there is no named column of numbers that vary")
        return parameters
