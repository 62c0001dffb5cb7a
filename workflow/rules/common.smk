# The checked config, and the helpers that rules share.

import atexit
import csv
import math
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
from semipsd.catalogue.standin import ADVICE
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
HELD = []  # the lock on the results


wildcard_constraints:
    run=r"[\w-]+(\.r\d+)?",
    noise=r"[\w-]+(\.r\d+)?",
    experiment=r"[\w-]+",
    sample=r"[\w-]+",
    study=r"[a-z]+",
    segment=r"\d+",
    shard=r"\d+",


# Resources. docs/cluster.md has the measurements behind them. Both double on each retry.


def needs(megabytes, minutes=5):
    """Each is a number, or a function of the wildcards."""

    def scaled(amount):
        return lambda wildcards, attempt: int(
            (amount(wildcards) if callable(amount) else amount) * 2 ** (attempt - 1)
        )

    return {
        "mem_mb": scaled(megabytes),
        "htcondor_request_mem_mb": scaled(megabytes),
        "runtime": scaled(minutes),
    }


def chain_needs(size):
    """`size` gives a job's samples, basis vectors and sampler settings."""

    def megabytes(wildcards):
        samples, vectors, options = size(wildcards)
        schedule = Settings(**options).schedule
        width = 1400 if options.get("model") != "bernstein" else 3 + 2 * max(20, math.cbrt(samples))
        segments = options.get("segments", 1) if vectors else 1
        stored = 32 * width * schedule.kept * segments
        return 600 + schedule.chains * (stored + samples * (120 + 48 * vectors)) / 1e6

    def minutes(wildcards):
        samples, vectors, options = size(wildcards)
        schedule = Settings(**options).schedule
        fixed = 15e-6 if options.get("model") == "bernstein" else 250e-6
        each = fixed * options.get("segments", 1) ** bool(vectors) + samples * (4 + vectors) * 1e-9
        return 5 + 3 * schedule.chains * schedule.iterations * each / 60

    return needs(megabytes, minutes)


def run_size(wildcards):
    signal, run = PLAN.signal(wildcards.run), wildcards.run
    samples = PLAN.samples(run) // (1 if signal else PLAN.segments(run))
    return samples, signal["pcs"] if signal else 0, PLAN.settings(run)


def sample_size(wildcards):
    """A stretch's length is known only once it has been read."""
    rows, path = SAMPLES[wildcards.sample], Path(
        f"{RESULTS}/stretches/{wildcards.sample}/1.parquet"
    )
    samples = path.stat().st_size // 4 if path.exists() else 16384 * rows[0].get("duration", 64)
    return (
        len(rows) * samples,
        rows[0].get("pcs", 25) * has_signal(rows[0]),
        sample_settings(wildcards),
    )


# Files of experiments.


def series_of(wildcards):
    if PLAN.signal(wildcards.run):
        return f"{RESULTS}/injections/{wildcards.run}.parquet"
    return f"{RESULTS}/noise/{PLAN.realisation(wildcards.run)}.parquet"


def pcs_of(wildcards):
    return f"{RESULTS}/catalogue/pcs/{wildcards.run.partition('.')[0]}.parquet"


def chains_of(wildcards):
    if PLAN.signal(wildcards.run):
        return [f"{RESULTS}/chains/{wildcards.run}/joint.parquet"]
    return segment_files(f"{RESULTS}/chains/{wildcards.run}", PLAN.segments(wildcards.run))


def segment_files(folder, count):
    return [f"{folder}/segment{number:03}.parquet" for number in range(1, int(count) + 1)]


def kernels_for(settings):
    """Compiled once before the jobs fan out. Compiling again is no reason to sample again."""
    return ancient(f"{RESULTS}/logs/kernels/{settings.get('model', Settings.model)}.txt")


def summaries(runs, tables=TABLES):
    return [f"{RESULTS}/summaries/{run}/{table}.parquet" for run in runs for table in tables]


def figure_file(key, extension):
    return f"{RESULTS}/figures/{key}_{PLAN.figures[key]['name']}.{extension}"


def replicate_files(name):
    return [f"{RESULTS}/replicates/{name}.{extension}" for extension in ("csv", "png")]


def plain_text(text):
    """For a caption in the report, where reStructuredText would act on punctuation."""
    return re.sub(r"([!-/:-@\[-`{-~])", r"\\\1", " ".join(text.split()))


# Files of the sample sheet.


def sample_settings(wildcards):
    own = settings_of(SAMPLES[wildcards.sample][0])
    return config["analysis"] | own | {"seed": derive(config["seed"], "sample", wildcards.sample)}


def stretches_of(wildcards):
    numbers = range(1, len(SAMPLES[wildcards.sample]) + 1)
    return [f"{RESULTS}/stretches/{wildcards.sample}/{number}.parquet" for number in numbers]


def sample_chains(wildcards):
    row, folder = SAMPLES[wildcards.sample][0], f"{RESULTS}/stretches/{wildcards.sample}"
    return (
        [f"{folder}/joint.parquet"]
        if has_signal(row)
        else segment_files(folder, row.get("segments", 1))
    )


def stamps(row, *columns):
    """Users' files are tracked this way, because Snakemake takes braces in an input for wildcards."""
    return [stamp(row[column]) for column in columns if column in row]


# Studies.

STUDY_INPUTS = {
    "reference": {"folder": config["reference_dir"]},
    "strain": {"files": STRAIN_FILES, "start": config["strain_start"] or 0},
    "event": {"files": STRAIN_FILES, "template": config["template_file"]},
    "network": {"files": STRAIN_FILES * (len(STRAIN_FILES) > 1), "catalogue": CATALOGUE},
    "shrinkage": {"catalogue": CATALOGUE},
    "arrival": {"catalogue": CATALOGUE},
    "source": {"catalogue": CATALOGUE},
}
TRIALS = {study: count for target in config["studies"].values() for study, count in target.items()}
TRIALS_PER_JOB = 25


def can_run(study):
    if study == "source" and not (CATALOGUE["parameters"] or CATALOGUE["source"] in BUILT_IN):
        return False
    return TRIALS[study] and all(
        value not in (None, []) for value in STUDY_INPUTS.get(study, {}).values()
    )


def study_files(target):
    return [
        f"{RESULTS}/studies/{study}.csv" for study in config["studies"][target] if can_run(study)
    ]


def study_trials(wildcards):
    first = int(wildcards.shard) * TRIALS_PER_JOB
    return list(range(first, min(first + TRIALS_PER_JOB, TRIALS[wildcards.study])))


# The run as a whole.


def default_targets():
    if SAMPLES:
        return [f"{RESULTS}/analyses/summary.html"]
    return [
        *(figure_file(key, "pdf") for key in PLAN.figures_of("all")),
        *(
            path
            for name in PLAN.experiments
            if PLAN.replicates(name)
            for path in replicate_files(name)
        ),
        f"{RESULTS}/report/checks.html",
    ]


def from_catalogue():
    """What people look at, of all that depends on the catalogue."""
    runs = [name for name in PLAN.experiments if PLAN.signal(name)]
    keys = [key for key, spec in PLAN.figures.items() if set(spec["experiments"]) & set(runs)]
    studies = [study for study, inputs in STUDY_INPUTS.items() if "catalogue" in inputs]
    return [
        *(figure_file(key, extension) for key in keys for extension in ("pdf", "png")),
        *(path for run in runs for path in [f"{RESULTS}/traces/{run}.png", *replicate_files(run)]),
        *(
            f"{RESULTS}/studies/{study}.{extension}"
            for study in studies
            for extension in ("csv", "png")
        ),
        *(f"{RESULTS}/{name}" for name in ("checks.csv", "report/checks.html", "report.html")),
    ]


def planned_rules():
    return {job.rule.name for job in workflow.dag.needrun_jobs(exclude_finished=False)}


def before_run():
    from semipsd.paper import preflight

    with plain_errors():
        HELD.append(preflight.lock(Path(RESULTS)))
        preflight.check_inputs(PLAN, CATALOGUE if planned_rules() & {"catalogue", "pca"} else None)
        preflight.start_record(Path(RESULTS), config, CATALOGUE_HASH, from_catalogue())


def after_run():
    lines, ran = [f"The results are in {RESULTS}."], planned_rules()
    if "checks" in ran:
        with open(f"{RESULTS}/checks.csv") as file:
            rows = list(csv.DictReader(file))
        failed = [
            f"figure {row['figure']} {row['quantity']}" for row in rows if row["ok"] != "True"
        ]
        lines.append(f"{len(rows) - len(failed)} of {len(rows)} checks hold.")
        lines.extend(f"Outside its range: {check}" for check in failed)
    for target in ran & config["studies"].keys():
        if left_out := [study for study in config["studies"][target] if not can_run(study)]:
            lines.append(
                f"Left out, for want of data or trials (docs/studies.md): {', '.join(left_out)}."
            )
    if (
        config["catalogue"] == "standin"
        and not SAMPLES
        and any(map(os.path.exists, from_catalogue()))
    ):
        lines.append(ADVICE)
    atexit.register(
        print, "", *lines, sep="\n", file=sys.stderr
    )  # after Snakemake's own last words
