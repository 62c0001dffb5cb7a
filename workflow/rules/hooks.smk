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
