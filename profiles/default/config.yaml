# Snakemake reads this on every run. It replaces whole keys of a cluster profile, so keep it small.

# After a crash, the same command carries on.
rerun-incomplete: true
# Snakemake's own lock outlives a killed run. The workflow takes one that the system releases.
nolock: true
# The default scheduler solves an integer program whenever a job ends, which takes longer than the jobs.
scheduler: greedy
