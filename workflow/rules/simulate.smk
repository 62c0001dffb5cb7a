rule simulate:
    output:
        f"{RESULTS}/noise/{{noise}}.parquet",
    log:
        f"{RESULTS}/logs/simulate/{{noise}}.log",
    group:
        "prepare"
    conda:
        ENV
    resources:
        **needs(
            lambda w: 300 + PLAN.noise(w.noise)["n"] * PLAN.noise(w.noise).get("padding", 10) / 2e4
        ),
    params:
        spec=lambda w: PLAN.noise(w.noise),
        curve=lambda w: stamps(PLAN.noise(w.noise), "psd_file", "asd_file"),
        sample_rate=config["sample_rate"],
        seed=config["seed"],
        code=code_of("simulate"),
    script:
        "../scripts/simulate.py"


rule inject:
    input:
        noise=lambda w: f"{RESULTS}/noise/{PLAN.realisation(w.run)}.parquet",
        pcs=pcs_of,
    output:
        f"{RESULTS}/injections/{{run}}.parquet",
    log:
        f"{RESULTS}/logs/inject/{{run}}.log",
    group:
        "inject"
    conda:
        ENV
    resources:
        **needs(lambda w: 300 + PLAN.samples(w.run) / 5e3),
    params:
        snr=lambda w: PLAN.signal(w.run)["snr"],
        formula=lambda w: PLAN.signal(w.run).get("snr_formula", "optimal"),
        segments=lambda w: PLAN.segments(w.run),
        seed=config["seed"],
        code=code_of("inject"),
    script:
        "../scripts/inject.py"
