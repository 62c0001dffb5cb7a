# The run as a whole: its default targets, and what happens before and after it.

import atexit
import csv

from semipsd.catalogue.standin import ADVICE

HELD = []  # the lock on the results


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


def before_run():
    from semipsd.paper import preflight

    with plain_errors():
        HELD.append(preflight.lock(Path(RESULTS)))
        preflight.check_inputs(
            PLAN, CATALOGUE if planned_rules(workflow) & {"catalogue", "pca"} else None
        )
        preflight.start_record(Path(RESULTS), config, CATALOGUE_HASH, from_catalogue())


def verdicts(paths):
    """How many of these tables' checks hold, and which do not."""
    count, failed = 0, []
    for path in map(Path, paths):
        for row in csv.DictReader(path.read_text("utf-8").splitlines()):
            count += row["ok"] != ""
            if row["ok"] == "False":
                where = f"figure {row['figure']}" if "figure" in row else path.stem
                failed.append(f"Outside its range: {where}, {row['quantity']}")
    return [f"{count - len(failed)} of {count} checks hold.", *failed] if count else []


def after_run():
    lines, ran = [f"The results are in {RESULTS}."], planned_rules(workflow)
    targets = [target for target in config["studies"] if target in ran]
    tables = [path for target in targets for path in study_files(target)]
    lines += verdicts([f"{RESULTS}/checks.csv"] * ("checks" in ran) + tables)
    for target in targets:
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
