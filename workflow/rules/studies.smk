for target in config["studies"]:

    rule:
        name:
            target
        input:
            study_files(target),
        localrule: True


rule trials:
    input:
        kernels_for({"model": "bernstein"}),
        kernels_for({"model": "spline"}),
    output:
        f"{RESULTS}/studies/trials/{{study}}.{{shard}}.parquet",
    log:
        f"{RESULTS}/logs/trials/{{study}}.{{shard}}.log",
    conda:
        ENV
    resources:
        **needs(1200, 30),
    params:
        trials=study_trials,
        data=lambda w: STUDY_INPUTS.get(w.study, {}),
        catalogue=lambda w: CATALOGUE_HASH * ("catalogue" in STUDY_INPUTS.get(w.study, {})),
        seed=config["seed"],
        code=lambda w: code_of("trials", f"semipsd_workflow.studies.{w.study}"),
    script:
        "../scripts/trials.py"


rule study:
    input:
        lambda w: [
            f"{RESULTS}/studies/trials/{w.study}.{shard}.parquet"
            for shard in range(-(-TRIALS[w.study] // TRIALS_PER_JOB))
        ],
    output:
        report(
            f"{RESULTS}/studies/{{study}}.csv",
            category="4. Studies",
            labels={"study": "{study}: checks"},
        ),
        report(
            f"{RESULTS}/studies/{{study}}.png", category="4. Studies", labels={"study": "{study}"}
        ),
    log:
        f"{RESULTS}/logs/study/{{study}}.log",
    localrule: True
    conda:
        ENV
    resources:
        **needs(500),
    params:
        code=lambda w: code_of("study", f"semipsd_workflow.studies.{w.study}"),
    script:
        "../scripts/study.py"
