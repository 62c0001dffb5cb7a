"""What is settled before a run's first job starts, while earlier results are still intact."""

import json
from pathlib import Path
from typing import Any

from semipsd.catalogue.pca import choose_waveform, principal_components
from semipsd.catalogue.sources import open_catalogue
from semipsd.export.tables import write_json
from semipsd_workflow.paper.plan import Plan, at_key
from semipsd_workflow.paper.provenance import record
from semipsd_workflow.simulate.noise import detector_curve

CHECK_RATE = 4096.0  # enough to tell waveforms apart, and quick


def check_inputs(plan: Plan, catalogue: dict[str, Any] | None) -> None:
    """Read what the config points to. `catalogue` is None if this run does not need it."""
    for name, spec in plan.noises.items():
        with at_key(f"noises.{name}"):
            detector_curve(spec)
    if catalogue is None:
        return
    prepared = open_catalogue(**catalogue).prepared(CHECK_RATE)
    for name in plan.experiments:
        if signal := plan.signal(name):
            with at_key(f"experiments.{name}.signal"):
                wanted = signal.get("waveform")
                injected = [choose_waveform(prepared, wanted)[0]] if wanted else []
                principal_components(prepared, signal["pcs"], injected)


def start_record(
    results: Path, config: dict[str, Any], catalogue_hash: str, dependents: list[str]
) -> None:
    """Record this run. If the catalogue changed, first remove what was drawn from the old one."""
    latest, this = results / "provenance.json", record(config, catalogue_hash)
    if (
        latest.exists()
        and json.loads(latest.read_text("utf-8"))["catalogue_sha256"] != catalogue_hash
    ):
        for path in dependents:
            Path(path).unlink(missing_ok=True)
    write_json(results / "logs" / "runs" / f"{this['started'].replace(':', '')}.json", this)
    write_json(latest, this)
