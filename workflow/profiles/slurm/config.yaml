# Set SEMIPSD_ACCOUNT and SEMIPSD_PARTITION in your environment, if your cluster needs them.
__use_yte__: true
__definitions__:
  - import os

executor: slurm
slurm-status-command: squeue # sacct needs an accounting database, and waits for ever without one
default-resources:
  mem_mb: 1000
  runtime: 10
  ?if "SEMIPSD_ACCOUNT" in os.environ:
    slurm_account: ?repr(os.environ["SEMIPSD_ACCOUNT"])
  ?if "SEMIPSD_PARTITION" in os.environ:
    slurm_partition: ?repr(os.environ["SEMIPSD_PARTITION"])

# Short jobs are bundled, so that the scheduler sees tens of submissions and not hundreds.
group-components:
  prepare: 16
  inject: 16
  segments: 12
  joint: 4
  summaries: 16
  figures: 16
cores: 4 # the most that one submission asks for; a bundle runs its jobs that many at a time
local-cores: 1
jobs: 100
retries: 2 # each with twice the memory and time
latency-wait: 60
