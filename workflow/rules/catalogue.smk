rule catalogue:
    output:
        f"{RESULTS}/catalogue/waveforms.parquet",
    log:
        f"{RESULTS}/logs/catalogue.log",
    localrule: True  # it may download, and compute nodes often cannot
    conda:
        ENV
    resources:
        **needs(900),
    params:
        catalogue=CATALOGUE,
        content=[CATALOGUE_HASH, *stamps(CATALOGUE, "parameters")],
        sample_rate=config["sample_rate"],
        code=code_of("catalogue"),
    script:
        "../scripts/catalogue.py"


rule pca:
    input:
        rules.catalogue.output,
    output:
        f"{RESULTS}/catalogue/pcs/{{experiment}}.parquet",
    log:
        f"{RESULTS}/logs/pca/{{experiment}}.log",
    localrule: True
    conda:
        ENV
    resources:
        **needs(300),
    params:
        pcs=lambda w: PLAN.signal(w.experiment)["pcs"],
        waveform=lambda w: PLAN.signal(w.experiment).get("waveform"),
        remainder=lambda w: PLAN.signal(w.experiment).get("remainder", False),
        code=code_of("pca"),
    script:
        "../scripts/pca.py"
