# Resources, which both double on each retry. Each job's log ends in what it used: at the paper's
# settings, under 30 s and 400 MB.

import math

from semipsd_workflow.workarounds import give_htcondor_the_memory


def needs(megabytes, minutes=5):
    """Each is a number, or a function of the wildcards."""

    def scaled(amount):
        return lambda wildcards, attempt: int(
            (amount(wildcards) if callable(amount) else amount) * 2 ** (attempt - 1)
        )

    return {"mem_mb": scaled(megabytes), "runtime": scaled(minutes)}


def chain_needs(size):
    """`size` gives a job's samples, basis vectors and sampler settings."""

    def megabytes(wildcards):
        samples, vectors, options = size(wildcards)
        schedule = Settings(**options).schedule
        spline = options.get("model") != "bernstein"
        width = 8 * math.cbrt(samples) + samples / 200 * spline + 43  # a draw, with its lines
        segments = options.get("segments", 1) if vectors else 1
        stored = 32 * width * (MOST_DRAWS if schedule.automatic else schedule.kept) * segments
        return 600 + schedule.chains * (stored + samples * (160 + 48 * vectors)) / 1e6

    def minutes(wildcards):
        samples, vectors, options = size(wildcards)
        schedule = Settings(**options).schedule
        bernstein = options.get("model") == "bernstein"
        each = 30e-6 * options.get("segments", 1) ** bool(vectors)
        each += samples * ((4 if bernstein else 20) + vectors) * 1e-9
        iterations = schedule.iterations * (5 if schedule.automatic else 1)
        return 5 + 3 * schedule.chains * iterations * each / 60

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
    if is_pooled(rows[0]):  # only an epoch's length counts
        return min(16384 * rows[0].get("epoch_length", 4), 2**20), 0, sample_settings(wildcards)
    samples = path.stat().st_size // 4 if path.exists() else 16384 * rows[0].get("duration", 64)
    return (
        len(rows) * samples,
        rows[0].get("pcs", 25) * is_joint(rows[0]),  # channels cost about as much as a basis
        sample_settings(wildcards),
    )
