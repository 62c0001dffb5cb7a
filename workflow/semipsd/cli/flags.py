"""The command line's options. Each is a field of the settings, which gives its type and default."""

import argparse
from collections.abc import Collection
from dataclasses import fields
from typing import Any, Literal, get_args, get_origin

from semipsd.core.settings import PAPER_ITERATIONS, Settings, SignalSettings
from semipsd.readers.request import Request

FIELDS = {each.name: each for kind in (Request, Settings, SignalSettings) for each in fields(kind)}

# By group and by field: the placeholder for the value, and the help.
DATA = {
    "sample_rate": ("HZ", "if the file does not say"),
    "column": ("C", "a table's value column, by name or by number from 1"),
    "channel": ("C", "the series, in a file that has several, or a workbook's sheet"),
    "time_column": ("C", "by name or number; none ignores the file's own times"),
    "time_unit": ("U", "of the times, such as us, ms, s, min, h, d or year"),
    "start": ("GPS", "where the stretch starts (the file's start)"),
    "duration": ("S", "its length (to the file's end)"),
    "segments": ("J", "a PSD for each of J equal parts, and a test for change"),
    "epochs": (None, "pool a matrix's epochs, a table's, or several files, into one estimate"),
    "epoch_by": ("BY", "rows or columns, or the column that names the epochs (if in doubt)"),
    "epoch_length": ("S", "pool a long record, of any size, in epochs of this length"),
    "fmin": ("HZ", "the lowest frequency (all; 20 for detector strain)"),
    "fmax": ("HZ", "the highest frequency (Nyquist)"),
    "taper": ("S", "roll-off at each end (none; 0.4 for detector strain)"),
    "gate": (None, "treat the samples of loud glitches as missing"),
    "transients": (None, "fit signals and glitches, to keep them out of the PSD (for strain)"),
    "envelope": (None, "fit a level that changes with time (if the data call for it)"),
    "tones": (None, "fit steady sinusoids (if there are any, but not in strain)"),
    "strain": (None, "take the data for a detector's strain (if they look like it)"),
    "gaps": (None, "what to do with missing samples (%(usual)s)"),
    "missing": (
        "VALUE",
        "fill values, such as -999; spikes; clipped; runs (zero, held or straight); or none",
    ),
    "detrend": ("D", "auto, steps, constant, linear or a polynomial's degree (%(usual)s)"),
}
NOISE = {
    "lines": ("HZ", "where lines are expected; others are still found"),
    "model": (None, "spline with lines (the default), or the paper's"),
    "reference": ("PSD", "the prior's centre: aligo, or a file of Hz and PSD (not ASD)"),
    "k_max": ("K", "the largest Bernstein degree (%(usual)s)"),
    "degree_prior": (None, "on the Bernstein degree (k2, the paper's)"),
}
SAMPLER = {
    "iterations": (
        "N",
        f"of each chain, with burn-in (until converged; {PAPER_ITERATIONS:,} for bernstein)",
    ),
    "burn_in": ("N", "iterations to discard (a third of them)"),
    "thin": ("N", "keep every Nth draw (%(usual)s)"),
    "chains": ("N", "how many independent chains (%(usual)s)"),
    "threads": ("N", "for running chains side by side (all cores)"),
    "seed": ("N", "for the same result again (drawn, and recorded in the results)"),
}
BASIS = {
    "catalogue": (
        None,
        "use PCs of standin (stand-in waveforms), abdikamalov, a folder or a table",
    ),
    "basis": (
        "TABLE",
        "a time column, zero at the arrival, and a column per vector; or model.py:name, which runs "
        "that file and takes its function",
    ),
}
SIGNAL = {
    "arrival": ("GPS", "when the signal arrives"),
    "window": ("S", "seek the arrival within this many seconds either side"),
    "pcs": ("N", "how many PCs (%(usual)s)"),
    "prior": (None, "on the coefficients (flat); shrink also gives the evidence; fixed has none"),
    "domain": (None, "of a function (%(usual)s)"),
    "parameters": ("TABLE", "the catalogue's source parameters, to infer the signal's"),
    "remainder": (None, "leave out the term for what the PCs cannot express"),
    "background": ("N", "search N other windows too, for a false-alarm probability"),
}
NETWORK = {
    "responses": (("PLUS", "CROSS"), "antenna factors, once for each file (1 0)"),
    "delays": ("S", "after the arrival, for each file (0)"),
    "sky": (
        "ANGLE",
        "RA DEC PSI in radians, in place of responses and delays; or free, to seek it",
    ),
    "detectors": ("NAME", "such as H1 L1, if the files do not say"),
    "cross": ("TABLE", "the cross polarisation of each vector, model.py:name, or 'free'"),
}
# What a field's type does not say.
SPECIAL: dict[str, dict[str, Any]] = {
    "column": {"action": "append"},
    "channel": {"action": "append"},
    "missing": {"nargs": "+", "action": "extend"},
    "lines": {"nargs": "+", "type": float},
    "arrival": {"required": True},
    "responses": {"nargs": 2, "type": float, "action": "append"},
    "delays": {"nargs": "+", "type": float},
    "sky": {"nargs": "+"},
    "detectors": {"nargs": "+"},
}
FLAGS = {"responses": "--response", "remainder": "--no-remainder"}
NUMBERS: dict = {int: int, int | None: int, float: float, float | None: float}


def add_flags(
    group: argparse._ActionsContainer, table: dict, left_out: Collection[str] = ()
) -> None:
    """A flag that is not given is None, so that the settings' own default holds."""
    for name, (placeholder, text) in table.items():
        kind, usual = FIELDS[name].type, FIELDS[name].default
        how: dict[str, Any] = {"metavar": placeholder, "type": NUMBERS.get(kind)}
        if kind is bool:
            how = {"action": "store_const", "const": not usual}
        elif kind == bool | None:
            how = {"action": argparse.BooleanOptionalAction}
        elif get_origin(kind) is Literal:
            how["choices"] = get_args(kind)
        if name not in left_out:
            flag = FLAGS.get(name, f"--{name.replace('_', '-')}")
            how |= SPECIAL.get(name, {})
            group.add_argument(flag, dest=name, help=text % {"usual": usual}, **how)
