"""How each older format version becomes the next. Each step changes one record of the tree."""

from collections.abc import Callable

import numpy as np

from semipsd.core.arrays import Array
from semipsd.store.parquet import FORMAT_VERSION, Tree

RENAMED_IN_3 = {
    "noise": {"doubts": "warnings", "completed": "residual", "completed_psd": "residual_psd"},
    "spectrum": {"weight": "independence"},
    "regression": {"chances": "probabilities"},
    **dict.fromkeys(("bernstein", "spline", "lorentzians"), {"unit": "baseline"}),  # noqa: RUF024
}


def migrated(tree: Tree, version: int) -> Tree:
    for step in range(version, FORMAT_VERSION):
        tree = _each_record(tree, MIGRATIONS[step])
    return tree


def _each_record(tree: Tree, change: Callable[[Tree], Tree]) -> Tree:
    """Change each record, from the leaves up."""
    if isinstance(tree, list):
        return [_each_record(item, change) for item in tree]
    if not isinstance(tree, dict):
        return tree
    part = "items" if "items" in tree else "fields"
    node = tree | {part: {key: _each_record(value, change) for key, value in tree[part].items()}}
    return node if part == "items" else change(node)


def _from_version_1(node: Tree) -> Tree:
    """Migrate from version 1, which named records after classes and kept models' priors."""
    renamed = {
        "PSDFit": "noise",
        "SegmentedFit": "segments",
        "Reconstruction": "signal",
        "Spline": "lorentzians",
        "Prepared": "catalogue",
    }
    kind = renamed.get(node["type"], node["type"].lower())
    fields = node["fields"]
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


def _from_version_2(node: Tree) -> Tree:
    """Migrate from version 2, whose draws were rows of numbers that went by position."""
    kind = node["kind"]
    renamed = RENAMED_IN_3.get(node["kind"], {})
    fields = {renamed.get(name, name): value for name, value in node["fields"].items()}
    if kind == "spline":
        fields.setdefault("resonances", np.empty((0, 3)))
    if kind in ("series", "noise"):
        fields |= {"time_zero": None, "unit": ""}
    if kind == "schedule":
        fields["interrupted"] = False
    if kind == "noise":
        fields["draws"] = _noise_draws(fields["model"], **fields["draws"]["fields"])
        fields["wavelets"] = fields["pooling"] = None
    if kind == "signal":
        rows = np.concatenate(fields["draws"])
        sizes = fields.pop("sizes")
        scale = np.zeros(len(rows)) if sizes is None else sizes.ravel()
        draws = _draws(coefficients=rows[:, :-2], scale=scale, shift=rows[:, -2], snr=rows[:, -1])
        fields |= {"draws": draws, "warnings": []}
    if kind == "regression":
        nothing = np.empty(0, complex)
        shapes = np.empty((0, fields["position"].size), complex)
        own = {"sources": np.empty(0, int), "shapes": shapes, "scales": np.empty(0)}
        own |= {"centres": nothing, "poles": nothing, "indices": np.empty((0, 2), int)}
        fields["fractions"] = {"kind": "fractions", "fields": own}
    if kind == "cross":
        rest = np.concatenate(fields["draws"])
        fields["draws"] = []
        for own in (regression["fields"] for regression in fields["regressions"]):
            paths = (len(own["sources"]), own["size"])
            pieces = (len(own["pieces"]), len(own["line_shapes"]))
            splines, lines, rest = np.split(
                rest, np.cumsum(np.prod([paths, pieces], axis=1)), axis=1
            )
            shaped = splines.reshape(len(rest), *paths), lines.reshape(len(rest), *pieces)
            fields["draws"].append(
                _draws(splines=shaped[0], lines=shaped[1], fractions=rest[:, :0])
            )
    return {"kind": kind, "fields": fields}


def _from_version_3(node: Tree) -> Tree:
    """Migrate from version 3, which wrapped tones and an envelope round the noise model."""
    if node["kind"] == "cross":
        return node | {"fields": node["fields"] | {"totals": []}}
    if node["kind"] == "signal":
        unknown = dict.fromkeys(("log_coherence_odds_error", "responses", "wavelets"))
        return node | {"fields": node["fields"] | unknown}
    if node["kind"] == "catalogue":
        start = -(node["fields"]["waveforms"].shape[1] // 2) / node["fields"]["sample_rate"]
        return node | {"fields": node["fields"] | {"start": start, "cross": None}}
    if node["kind"] != "noise":
        return node
    fields = node["fields"] | {"choices": [], "faults": [], "octaves": None}
    parts = {}
    if fields["model"]["kind"] == "total":
        total = fields["model"]["fields"]
        fields["model"] = total["noise"]
        variables = fields["draws"]["fields"]["variables"]["items"]
        gain = _draws(mean_square=variables.pop("mean_square"))
        tones = {name: variables.pop(f"tone_{name}") for name in ("frequency", "amplitude")}
        if total["places"].size:
            parts["tones"] = _part("tones", "tones", _draws(**tones))
        if total["levels"]:
            parts["envelope"] = _part("levels", "envelope", gain, **total["levels"]["fields"])
    wavelets = fields.pop("wavelets")
    if wavelets:
        parts["transients"] = _part("wavelets", "transients", wavelets, level=None)
    return {"kind": "noise", "fields": fields | {"parts": {"items": parts}}}


def _part(kind: str, name: str, draws: Tree, **more: Tree) -> Tree:
    return {"kind": kind, "fields": {"name": name, "draws": draws, **more}}


def _noise_draws(model: Tree, values: Array, marks: Array, bounds: Array) -> Tree:
    first, second = values[:, :2].T
    if model["kind"] == "bernstein":
        weights, atoms = np.split(values[:, 1:], 2, axis=1)
        return _draws(degree=first.astype(np.int64), weights=weights, atoms=atoms)
    if model["kind"] == "spline":
        gains = {"kind": "ragged", "fields": {"values": marks, "bounds": bounds}}
        return _draws(onset=first, precision=second, coefficients=values[:, 2:], gains=gains)
    smooth, lines = np.split(values[:, 2:], [-4 * model["fields"]["most_lines"]], axis=1)
    lines = lines.reshape(len(values), -1, 4)
    return _draws(count=first, precision=second, coefficients=smooth, lines=lines)


def _draws(**variables: Tree) -> Tree:
    """Return stored draws as contiguous copies, which the kernels need."""
    items = {name: values.copy() for name, values in variables.items()}
    return {"kind": "draws", "fields": {"variables": {"items": items}}}


MIGRATIONS: dict[int, Callable[[Tree], Tree]] = {
    1: _from_version_1,
    2: _from_version_2,
    3: _from_version_3,
}
