# The run as a whole: its default targets, and what happens before and after it.

import atexit

from semipsd.catalogue.standin import ADVICE
from semipsd_workflow.paper.closing import shortfalls, verdicts
from semipsd_workflow.paper.provenance import departures

HELD = []  # the lock on the results, and the server that keeps the libraries warm

if os.environ.pop("SEMIPSD_CALM", "") and not workflow.output_settings.dryrun:  # from `make`
    from semipsd_workflow.paper.console import calm

    calm(logger)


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
    from semipsd_workflow.paper import lock, preflight, warm

    with plain_errors():
        held, warning = lock.lock(Path(RESULTS))
        HELD.append(held)
        if warning:
            logger.warning(warning)
        if runs_many_jobs_here(workflow):
            HELD.append(warm.start_server())
        preflight.check_inputs(
            PLAN, CATALOGUE if planned_rules(workflow) & {"catalogue", "pca"} else None
        )
        preflight.start_record(Path(RESULTS), config, CATALOGUE_HASH, from_catalogue())


def after_run():
    lines, ran = [f"The results are in {RESULTS}."], planned_rules(workflow)
    targets = [target for target in config["studies"] if target in ran]
    tables = [path for target in targets for path in study_files(target)]
    lines += verdicts([f"{RESULTS}/checks.csv"] * ("checks" in ran) + tables)
    if "diagnostics" in ran:
        chains = {run: PLAN.settings(run)["chains"] for run in PLAN.main_runs()}
        lines += shortfalls(f"{RESULTS}/diagnostics.csv", chains)
    lines += departures(ROOT / "envs/requirements.txt")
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
