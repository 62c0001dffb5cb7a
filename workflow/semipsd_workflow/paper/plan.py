"""The config, checked, and read as a plan of runs.

A run is an experiment, or one replicate of it, such as `coefficients.r017`.
"""

import json
from contextlib import AbstractContextManager
from functools import reduce
from operator import getitem
from typing import Any

import jsonschema

from semipsd.core.checks import nearest
from semipsd.core.errors import InputError, about
from semipsd.core.seeds import derive
from semipsd.core.settings import Settings, segment_length
from semipsd.core.spectra import band_of
from semipsd_workflow.simulate.noise import ar_memory

SIDE_TARGETS = ("spline_figures", "remainder_figures")
SIGNAL_PLOTS = ("reconstruction", "coefficients", "injection")
KEYS_OF = {
    "ar": {"ar", "student_t", "changes"},
    "detector": {"fmin", "padding", "psd_file", "asd_file"},
}


class Plan:
    def __init__(self, config: dict[str, Any], schema: dict[str, Any]) -> None:
        check_schema(config, schema)
        self.config = config
        # An overlay removes an entry by setting it to null.
        self.noises, self.experiments, self.figures = (
            {name: spec for name, spec in config[part].items() if spec}
            for part in ("noises", "experiments", "figures")
        )
        with at_key("sampler"):
            Settings(**config["sampler"])
        with at_key("analysis"):
            Settings(**config["analysis"])
        for part, check in (
            ("noises", self._check_noise),
            ("experiments", self._check_experiment),
            ("figures", self._check_figure),
        ):
            for name in getattr(self, part):
                with at_key(f"{part}.{name}"):
                    check(name)
        with at_key("replicated"):
            for name in config["replicated"] if config["replicates"] else ():
                known(name, self.experiments, "experiment")
        if config["unit_root_noise"]:
            with at_key("unit_root_noise"):
                known(config["unit_root_noise"], self.noises, "noise")

    def experiment(self, run: str) -> dict[str, Any]:
        return self.experiments[run.partition(".")[0]]

    def noise(self, realisation: str) -> dict[str, Any]:
        return self.noises[realisation.partition(".")[0]]

    def realisation(self, run: str) -> str:
        """The run's noise. Each replicate has its own."""
        return self.experiment(run)["noise"] + "".join(run.partition(".")[1:])

    def signal(self, run: str) -> dict[str, Any] | None:
        return self.experiment(run).get("signal")

    def segments(self, run: str) -> int:
        return self.experiment(run).get("segments", 1)

    def samples(self, run: str) -> int:
        return self.noise(self.realisation(run))["n"]

    def settings(self, run: str) -> dict[str, Any]:
        own = {"segments": self.segments(run), "seed": derive(self.config["seed"], "fit", run)}
        return self.config["sampler"] | self.experiment(run).get("sampler", {}) | own

    def replicates(self, name: str) -> list[str]:
        usual = self.config["replicates"] if name in self.config["replicated"] else 0
        return [
            f"{name}.r{i:03}" for i in range(1, self.experiments[name].get("replicates", usual) + 1)
        ]

    def figures_of(self, target: str) -> dict[str, dict[str, Any]]:
        return {
            key: spec for key, spec in self.figures.items() if spec.get("target", "all") == target
        }

    def main_runs(self) -> list[str]:
        """All experiments but those that only another target's figures show."""

        def shown(*targets: str) -> set[str]:
            specs = [spec for target in targets for spec in self.figures_of(target).values()]
            return {name for spec in specs for name in spec["experiments"]}

        return [
            name for name in self.experiments if name not in shown(*SIDE_TARGETS) - shown("all")
        ]

    def _check_noise(self, name: str) -> None:
        spec = self.noises[name]
        if foreign := spec.keys() - KEYS_OF[spec["kind"]] - {"kind", "n"}:
            raise InputError(f"{foreign.pop()} does not apply to the kind {spec['kind']}")
        if "psd_file" in spec and "asd_file" in spec:
            raise InputError("give psd_file or asd_file, not both")
        if spec["kind"] == "ar":
            if "ar" not in spec:
                raise InputError("ar is missing: give the coefficients, or [] for white noise")
            for piece in (spec, *spec.get("changes", [])):
                ar_memory(piece["ar"])
            edges = [*(change["at"] for change in spec.get("changes", [])), spec["n"]]
            if edges != sorted(set(edges)):
                raise InputError(f"changes must be at rising samples, below n = {spec['n']}")

    def _check_experiment(self, name: str) -> None:
        known(self.experiments[name]["noise"], self.noises, "noise")
        settings = Settings(**self.settings(name))
        n = segment_length(self.samples(name), settings.segments)
        band_of(n, self.config["sample_rate"], settings.fmin, settings.fmax)

    def _check_figure(self, key: str) -> None:
        spec = self.figures[key]
        for name in spec["experiments"]:
            known(name, self.experiments, "experiment")
            if spec["plot"] in SIGNAL_PLOTS and not self.signal(name):
                raise InputError(f"the plot {spec['plot']} needs a signal, and {name} has none")
            if spec.get("segment", 1) > self.segments(name):
                raise InputError(
                    f"segment is {spec['segment']}, but {name} has {self.segments(name)}"
                )


def at_key(key: str) -> AbstractContextManager:
    return about(f"config key {key}")


def known(name: str, choices: Any, noun: str) -> None:
    if name not in choices:
        raise InputError(f"unknown {noun} {name!r}{nearest(str(name), choices)}")


def _unquoted(text: str) -> Any:
    """Snakemake leaves what is nested in --config as text, and so does YAML with 1e5."""
    try:
        value = json.loads(text.lower())
    except ValueError:
        return text
    return int(value) if isinstance(value, float) and value.is_integer() else value


def check_schema(config: dict[str, Any], schema: dict[str, Any]) -> None:
    """A misspelt key is reported first, as it is the likely cause of anything else."""
    validator = jsonschema.Draft202012Validator(schema)
    for error in list(validator.iter_errors(config)):
        if error.validator == "type" and isinstance(error.instance, str):
            *parents, last = error.absolute_path
            reduce(getitem, parents, config)[last] = _unquoted(error.instance)
    errors = validator.iter_errors(config)
    for error in sorted(errors, key=lambda error: error.validator != "additionalProperties"):
        key, rule = ".".join(map(str, error.absolute_path)), error.schema
        with at_key(key or "at the top level"):
            if error.validator == "additionalProperties":
                for name in error.instance:
                    known(name, rule["properties"], "key")
            if error.validator == "pattern":
                raise InputError(f"{error.instance!r} is not {rule['description']}")
            raise InputError(error.message)
