# Which files and settings each job takes.


def code_of(script, *modules):
    """As a parameter, this reruns a job when the library behind its script changes."""
    return source_hash(ROOT / f"workflow/scripts/{script}.py", *modules)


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
    """Compiled once before the jobs fan out.

    Not `ancient`: Snakemake then overlooks every change downstream while a compile is due.
    """
    return f"{RESULTS}/chains/{settings.get('model', Settings.model)}.compiled"


def summaries(runs, tables=TABLES):
    return [f"{RESULTS}/summaries/{run}/{table}.parquet" for run in runs for table in tables]


def figure_file(key, extension):
    return f"{RESULTS}/figures/{key}_{PLAN.figures[key]['name']}.{extension}"


def replicate_files(name):
    return [f"{RESULTS}/replicates/{name}.{extension}" for extension in ("csv", "png")]


# Files of the sample sheet.


def sample_settings(wildcards):
    own = settings_of(SAMPLES[wildcards.sample][0])
    return config["analysis"] | own | {"seed": derive(config["seed"], "sample", wildcards.sample)}


def stretches_of(wildcards):
    numbers = range(1, len(SAMPLES[wildcards.sample]) + 1)
    return [f"{RESULTS}/stretches/{wildcards.sample}/{number}.parquet" for number in numbers]


def reduced_records(wildcards):
    """Without a length, the epochs' own set it, so one job must see them all. So for channels."""
    rows = SAMPLES[wildcards.sample]
    numbers = (
        range(1, len(rows) + 1) if "epoch_length" in rows[0] and not rows[0].get("csd") else ()
    )
    return [f"{RESULTS}/stretches/{wildcards.sample}/reduced{number}.parquet" for number in numbers]


def sample_chains(wildcards):
    row, folder = SAMPLES[wildcards.sample][0], f"{RESULTS}/stretches/{wildcards.sample}"
    if row.get("spectrogram"):
        return [f"{folder}/surface.parquet"]
    if is_pooled(row):
        return [f"{folder}/pooled.parquet"]
    if is_joint(row):
        return [f"{folder}/{'joint' if has_signal(row) else 'cross'}.parquet"]
    return segment_files(folder, row.get("segments", 1))


def stamps(row, *columns):
    """Users' files are tracked this way, because Snakemake takes braces in an input for wildcards."""
    return [stamp(row[column]) for column in columns if column in row]


# Studies.

STUDY_INPUTS = {
    "reference": {"folder": config["reference_dir"]},
    "corpus": {"folder": config["corpus_dir"]},
    "strain": {"files": STRAIN_FILES, "start": config["strain_start"] or 0},
    "convergence": {"files": STRAIN_FILES + config["glitch_files"] + config["other_strain_files"]},
    "event": {
        "files": STRAIN_FILES,
        "template": config["template_file"],
        "glitch": config["glitch_files"],
    },
    "transients": {
        "files": STRAIN_FILES,
        "template": config["template_file"],
        "glitches": config["glitch_stretches"],
        "catalogue": CATALOGUE,
    },
    "slides": {
        "files": STRAIN_FILES * (len(STRAIN_FILES) > 1),
        "template": config["template_file"],
    },
    "localisation": {
        "files": STRAIN_FILES * (len(STRAIN_FILES) > 1),
        "third": config["glitch_files"],
        "template": config["template_file"],
    },
    "network": {"files": STRAIN_FILES * (len(STRAIN_FILES) > 1), "catalogue": CATALOGUE},
    "shrinkage": {"catalogue": CATALOGUE},
    "arrival": {"catalogue": CATALOGUE},
    "source": {"catalogue": CATALOGUE},
    "remainder": {"catalogue": CATALOGUE, "strain": STRAIN_FILES},
    "significance": {"catalogue": CATALOGUE, "strain": STRAIN_FILES},
}
OPTIONAL = ("strain", "glitch", "glitches")
TRIALS = {study: count for target in config["studies"].values() for study, count in target.items()}
TRIALS_PER_JOB = 25


def can_run(study):
    if study == "source" and not (CATALOGUE["parameters"] or CATALOGUE["source"] in BUILT_IN):
        return False
    needed = [value for name, value in STUDY_INPUTS.get(study, {}).items() if name not in OPTIONAL]
    return TRIALS[study] and all(value not in (None, []) for value in needed)


def study_files(target):
    return [
        f"{RESULTS}/studies/{study}.csv" for study in config["studies"][target] if can_run(study)
    ]


def study_trials(wildcards):
    first = int(wildcards.shard) * TRIALS_PER_JOB
    return list(range(first, min(first + TRIALS_PER_JOB, TRIALS[wildcards.study])))
