# A user's own data, from the sample sheet.


rule read_stretch:
    output:
        f"{RESULTS}/stretches/{{sample}}/{{row,\\d+}}.parquet",
    log:
        f"{RESULTS}/logs/read_stretch/{{sample}}.{{row}}.log",
    group:
        "prepare"
    conda:
        ENV
    resources:
        **needs(lambda w: 600 + sample_size(w)[0] / 1e4, 15),
    params:
        request=lambda w: request_of(SAMPLES[w.sample][int(w.row) - 1]),
        channels=lambda w: SAMPLES[w.sample][0].get("csd", False),
        content=lambda w: stamps(SAMPLES[w.sample][int(w.row) - 1], "file"),
        code=code_of("read_stretch"),
    script:
        "../scripts/read_stretch.py"


use rule fit_noise as fit_stretch with:
    input:
        series=lambda w: stretches_of(w)[0],
        kernels=lambda w: kernels_for(sample_settings(w)),
    output:
        f"{RESULTS}/stretches/{{sample}}/segment{{segment}}.parquet",
    log:
        f"{RESULTS}/logs/fit_stretch/{{sample}}.{{segment}}.log",
    threads: lambda w: sample_settings(w).get("chains", Settings.chains)
    resources:
        **chain_needs(sample_size),
    params:
        settings=sample_settings,
        content=lambda w: stamps(SAMPLES[w.sample][0], "reference"),
        code=code_of("fit_noise"),


use rule fit_surface as fit_stretch_surface with:
    input:
        series=lambda w: stretches_of(w)[0],
        kernels=kernels_for({}),
    output:
        f"{RESULTS}/stretches/{{sample}}/surface.parquet",
    log:
        f"{RESULTS}/logs/fit_surface/sheet.{{sample}}.log",
    resources:
        **chain_needs(sample_size),
    params:
        settings=lambda w: sample_settings(w) | {"model": "spline", "segments": 1},
        content=lambda w: stamps(SAMPLES[w.sample][0], "reference"),
        code=code_of("fit_surface"),


rule reconstruct:
    input:
        series=stretches_of,
        kernels=lambda w: kernels_for(sample_settings(w)),
    output:
        f"{RESULTS}/stretches/{{sample}}/joint.parquet",
    log:
        f"{RESULTS}/logs/reconstruct/{{sample}}.log",
    conda:
        ENV
    threads: lambda w: sample_settings(w).get("chains", Settings.chains)
    resources:
        **chain_needs(sample_size),
    params:
        settings=sample_settings,
        signal=lambda w: signal_of(SAMPLES[w.sample]),
        is_stretch_chosen=lambda w: any(
            row.keys() & {"start", "duration"} for row in SAMPLES[w.sample]
        ),
        content=lambda w: stamps(
            SAMPLES[w.sample][0], "basis", "catalogue", "parameters", "cross", "reference"
        ),
        code=code_of("reconstruct"),
    script:
        "../scripts/reconstruct.py"


rule fit_channels:
    input:
        series=stretches_of,
        kernels=kernels_for({}),
    output:
        f"{RESULTS}/stretches/{{sample}}/cross.parquet",
    log:
        f"{RESULTS}/logs/fit_channels/{{sample}}.log",
    conda:
        ENV
    threads: lambda w: sample_settings(w).get("chains", Settings.chains)
    resources:
        **chain_needs(sample_size),
    params:
        settings=sample_settings,
        code=code_of("fit_channels"),
    script:
        "../scripts/fit_channels.py"


rule reduce_record:
    output:
        f"{RESULTS}/stretches/{{sample}}/reduced{{row,\\d+}}.parquet",
    log:
        f"{RESULTS}/logs/reduce_record/{{sample}}.{{row}}.log",
    conda:
        ENV
    resources:
        **needs(1500, 30),
    params:
        request=lambda w: requests_of(SAMPLES[w.sample])[int(w.row) - 1],
        among_others=lambda w: len(SAMPLES[w.sample]) > 1,
        settings=lambda w: config["analysis"] | settings_of(SAMPLES[w.sample][0]),
        content=lambda w: stamps(SAMPLES[w.sample][int(w.row) - 1], "file"),
        code=code_of("reduce_record"),
    script:
        "../scripts/reduce_record.py"


rule fit_epochs:
    input:
        reduced=reduced_records,
        kernels=lambda w: kernels_for(sample_settings(w)),
    output:
        f"{RESULTS}/stretches/{{sample}}/pooled.parquet",
    log:
        f"{RESULTS}/logs/fit_epochs/{{sample}}.log",
    conda:
        ENV
    threads: lambda w: sample_settings(w).get("chains", Settings.chains)
    resources:
        **needs(2000, 60),
    params:
        requests=lambda w: requests_of(SAMPLES[w.sample]),
        channels=lambda w: SAMPLES[w.sample][0].get("csd", False),
        settings=sample_settings,
        content=lambda w: [stamps(row, "file", "reference") for row in SAMPLES[w.sample]],
        code=code_of("fit_epochs"),
    script:
        "../scripts/fit_epochs.py"


rule export:
    input:
        sample_chains,
    output:
        f"{RESULTS}/analyses/{{sample}}/summary.json",
        report(
            f"{RESULTS}/analyses/{{sample}}/overview.png",
            category="1. Your data",
            labels={"sample": "{sample}"},
        ),
    log:
        f"{RESULTS}/logs/export/{{sample}}.log",
    group:
        "summaries"
    conda:
        ENV
    resources:
        **needs(
            lambda w: 1000 + sample_size(w)[0] / 4e3 + 150 * sample_settings(w).get("segments", 1),
            30,
        ),
    params:
        shape=lambda w: SAMPLES[w.sample][0].get("shape"),
        code=code_of("export"),
    script:
        "../scripts/export.py"


rule analyses:
    input:
        [f"{RESULTS}/analyses/{sample}/summary.json" for sample in SAMPLES],
    output:
        f"{RESULTS}/analyses/summary.csv",
        report(
            f"{RESULTS}/analyses/summary.html", category="2. Tables", labels={"table": "summary"}
        ),
        report(
            f"{RESULTS}/analyses/provenance.html",
            category="2. Tables",
            labels={"table": "provenance"},
        ),
    log:
        f"{RESULTS}/logs/analyses.log",
    localrule: True
    conda:
        ENV
    resources:
        **needs(300),
    params:
        sheet=stamps(config, "samples"),
        code=code_of("analyses"),
    script:
        "../scripts/analyses.py"
