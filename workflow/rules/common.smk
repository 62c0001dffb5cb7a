# The checked config.

import os
import re
import shlex
import sys
from contextlib import contextmanager
from pathlib import Path

import yaml

ROOT = Path(workflow.basedir)


def search_first(variable, folder):
    os.environ.update({variable: os.pathsep.join(filter(None, [folder, os.getenv(variable)]))})


# A checkout runs its own library, installed or not, here and in every job.
if (ROOT / "workflow" / "semipsd").is_dir():
    sys.path.insert(0, str(ROOT / "workflow"))
    search_first("PYTHONPATH", sys.path[0])

# Snakemake puts the interpreter's path in shell commands unquoted.
if shlex.quote(sys.executable) != sys.executable:
    folder, sys.executable = os.path.split(sys.executable)
    search_first("PATH", folder)

from semipsd.catalogue.identity import BUILT_IN, fingerprint, stamp
from semipsd.errors import InputError
from semipsd.io.sheet import has_signal, read_sheet, request_of, settings_of, signal_of
from semipsd.paper.plan import Plan
from semipsd.paper.provenance import source_hash
from semipsd.paper.tables import TABLES
from semipsd.seeds import derive
from semipsd.settings import Settings


@contextmanager
def plain_errors():
    """Bad input ends the run with one message, and no traceback."""
    try:
        yield
    except InputError as error:
        print(f"Error: {error}", file=sys.stderr, flush=True)
        os._exit(2)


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
