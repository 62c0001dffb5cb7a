# The checked config.

import yaml

from semipsd.catalogue.identity import BUILT_IN, fingerprint, stamp
from semipsd.core.errors import plain_errors
from semipsd_workflow.workarounds import inert_caption, planned_rules, runs_many_jobs_here
from semipsd.readers.sheet import (
    has_signal,
    is_joint,
    is_pooled,
    read_sheet,
    request_of,
    requests_of,
    settings_of,
    signal_of,
)
from semipsd_workflow.paper.plan import SIDE_TARGETS, Plan
from semipsd_workflow.paper.sources import source_hash
from semipsd_workflow.paper.tables import TABLES
from semipsd.core.seeds import derive
from semipsd.core.settings import MOST_DRAWS, Settings

with plain_errors():
    PLAN = Plan(config, yaml.safe_load((ROOT / "workflow/schemas/config.schema.yaml").read_text()))
    SAMPLES = read_sheet(config["samples"]) if config["samples"] else {}
    CATALOGUE = {
        "source": config["catalogue"],
        "time_unit": config["catalogue_time_unit"],
        "sample_rate": config["catalogue_sample_rate"],
        "parameters": config["catalogue_parameters"],
    }
    CATALOGUE_HASH = fingerprint(config["catalogue"])

RESULTS = str(Path(str(config["results_dir"])).expanduser())
ENV = "../../envs/semipsd.yaml"
STRAIN_FILES = (
    [config["strain_files"]] if isinstance(config["strain_files"], str) else config["strain_files"]
)


wildcard_constraints:
    run=r"[\w-]+(\.r\d+)?",
    noise=r"[\w-]+(\.r\d+)?",
    experiment=r"[\w-]+",
    sample=r"[\w-]+",
    study=r"[a-z]+",
    segment=r"\d+",
    shard=r"\d+",
