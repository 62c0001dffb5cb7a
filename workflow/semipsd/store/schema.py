"""The stored format: every kind of record, its fields, and how older versions become this one.

A tree is made of plain values, arrays, lists, mappings {"items": {...}} and records
{"kind": ..., "fields": {...}}. docs/files.md says what the fields mean. To change a kind once it
is released, raise FORMAT_VERSION, add a migration, and run tests/stored/make.py.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

FORMAT_VERSION = 2

Tree = Any
ARRAY, NUMBER, TEXT, LIST, NODE = (np.ndarray,), (int, float), (str,), (list,), (dict,)
NONE = (type(None),)

KINDS: dict[str, dict[str, tuple[type, ...]]] = {
    # Posteriors.
    "segments": {"segments": LIST},
    "noise": {
        "spectrum": NODE,
        "model": NODE,
        "draws": NODE,
        "gate": NUMBER,
        "doubts": LIST,
        **dict.fromkeys(("filled", "gaps", "completed_psd"), ARRAY + NONE),
        "completed": NODE + NONE,
        "acceptance": NODE,
        "schedule": NODE,
        "notes": LIST,
        "time_unit": TEXT,
    },
    "signal": {
        "draws": ARRAY,
        "basis": NODE,
        "cross": ARRAY + NONE,
        "arrival": NUMBER,
        "window": NUMBER,
        "gram": ARRAY,
        "log_bayes_factor": NUMBER + NONE,
        "noise": LIST,
        "detectors": LIST,
        **dict.fromkeys(("sizes", "statistics"), ARRAY + NONE),
        "snr_excess": NUMBER,
        "ranges": NODE,
        "log_coherence_odds": NUMBER + NONE,
    },
    "cross": {
        **dict.fromkeys(("names", "places", "noise", "regressions", "notes"), LIST),
        **dict.fromkeys(("draws", "white"), ARRAY),
    },
    # Their parts.
    "regression": {
        **dict.fromkeys(
            ("position", "sources", "shapes", "line_shapes", "pieces", "chances"), ARRAY
        ),
        "size": NUMBER,
    },
    "spectrum": {
        "coefficients": ARRAY,
        **dict.fromkeys(("first_bin", "n", "sample_rate", "start", "taper", "weight"), NUMBER),
    },
    "schedule": dict.fromkeys(
        ("iterations", "burn_in", "thin", "chains", "seed", "automatic"), NUMBER
    ),
    "rows": dict.fromkeys(("values", "marks", "bounds"), ARRAY),
    "basis": {
        "vectors": ARRAY,
        "sample_rate": NUMBER,
        "start": NUMBER,
        "label": TEXT,
        "members": ARRAY + NONE,
        "remainder": NUMBER,
        "parameters": NODE,
    },
    # Noise models: only what turns a draw into a PSD.
    "bernstein": {
        "omega": ARRAY,
        "unit": ARRAY,
        "sticks": NUMBER,
        "k_max": NUMBER,
        "degree_prior": TEXT,
    },
    "spline": {
        "position": ARRAY,
        "unit": ARRAY,
        "log_gains": ARRAY,
        "edge": NUMBER,
        "stride": NUMBER,
        "resonances": ARRAY,
    },
    "lorentzians": {"position": ARRAY, "unit": ARRAY, "most_lines": NUMBER},
    # The workflow's intermediate files.
    "series": {
        "values": ARRAY,
        "sample_rate": NUMBER,
        "start": NUMBER,
        "detector": TEXT,
        "time_unit": TEXT,
        "notes": LIST,
        "warnings": LIST,
        "trusted": NUMBER,
    },
    "catalogue": {
        "label": TEXT,
        "names": LIST,
        "waveforms": ARRAY,
        "sample_rate": NUMBER,
        "held_out": LIST,
        "parameters": NODE,
    },
    "truth": {
        **dict.fromkeys(("edges", "frequency", "psds"), ARRAY),
        **dict.fromkeys(("realised", "detector", "fmin", "gain"), NUMBER),
        **dict.fromkeys(("signal", "coefficients"), ARRAY + NONE),
        "signal_name": TEXT,
    },
}
OPTIONAL = {"spline": {"resonances": np.empty((0, 3))}}  # what a field is where a file has none


def record(kind: str, fields: dict[str, Tree]) -> Tree:
    """Checked against the schema, on the way out and on the way in."""
    if fields.keys() != KINDS[kind].keys():
        raise ValueError(f"a {kind} has the fields {[*KINDS[kind]]}, not {[*fields]}")
    for name, types in KINDS[kind].items():
        if not isinstance(fields[name], types):
            raise ValueError(f"a {kind}'s {name} cannot be a {type(fields[name]).__name__}")
    return {"kind": kind, "fields": fields}


def migrated(tree: Tree, version: int) -> Tree:
    for step in range(version, FORMAT_VERSION):
        tree = _each_record(tree, MIGRATIONS[step])
    return _each_record(tree, _completed)


def _completed(node: Tree) -> Tree:
    return node | {"fields": OPTIONAL.get(node["kind"], {}) | node["fields"]}


def _each_record(tree: Tree, change: Callable[[Tree], Tree]) -> Tree:
    """From the leaves up."""
    if isinstance(tree, list):
        return [_each_record(item, change) for item in tree]
    if not isinstance(tree, dict):
        return tree
    part = "items" if "items" in tree else "fields"
    node = tree | {part: {key: _each_record(value, change) for key, value in tree[part].items()}}
    return node if part == "items" else change(node)


def _from_version_1(node: Tree) -> Tree:
    """Its records were named after classes, and its models held their priors too."""
    renamed = {
        "PSDFit": "noise",
        "SegmentedFit": "segments",
        "Reconstruction": "signal",
        "Spline": "lorentzians",
        "Prepared": "catalogue",
    }
    kind, fields = renamed.get(node["type"], node["type"].lower()), node["fields"]
    dropped = {
        "bernstein": ("tau_shape", "tau_scale", "blocks", "correct"),
        "lorentzians": ("line_prior", "smoothing_shape", "smoothing_rate", "level_sd", "slope_sd"),
    }.get(kind, ())
    fields = {key: fields[key] for key in fields if key not in dropped}
    if kind == "schedule":
        fields["automatic"] = False
    if kind == "basis":
        fields["remainder"] = 0
    if kind == "signal":
        fields |= dict.fromkeys(("sizes", "statistics", "log_coherence_odds"))
        fields |= {"snr_excess": 0.0, "ranges": {"items": {}}}
    if kind == "series":
        fields |= {"warnings": [], "trusted": False}
    if kind == "noise":
        fields |= {"doubts": [], **dict.fromkeys(("filled", "gaps", "completed", "completed_psd"))}
        values = fields["draws"].reshape(-1, fields["draws"].shape[-1])
        rows = {"marks": np.empty(0, np.int32), "bounds": np.zeros(len(values) + 1, np.int64)}
        fields["draws"] = {"kind": "rows", "fields": {"values": values, **rows}}
        fields["gate"] = any(
            note.startswith(("Gated", "Nothing needed")) for note in fields["notes"]
        )
    return {"kind": kind, "fields": fields}


MIGRATIONS: dict[int, Callable[[Tree], Tree]] = {1: _from_version_1}
