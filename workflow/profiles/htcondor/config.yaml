# For a pool with a shared file system. Set SEMIPSD_ACCOUNT to your accounting group, if it needs one.
__use_yte__: true
__definitions__:
  - import getpass
  - import os

executor: htcondor
htcondor-jobdir: .snakemake/htcondor
# HTCondor passes no environment by default, and the LIGO clusters forbid getenv.
envvars: ?[name for name in ("HOME", "PATH", "SEMIPSD_CACHE") if name in os.environ]
default-resources:
  htcondor_request_mem_mb: 1000 # the executor ignores mem_mb, so each rule sets this too
  htcondor_request_disk_mb: 1000
  ?if "SEMIPSD_ACCOUNT" in os.environ:
    classad_AcctGroup: ?repr(os.environ["SEMIPSD_ACCOUNT"])
    classad_AcctGroupUser: ?repr(getpass.getuser())
    classad_AccountingGroup: ?repr(os.environ["SEMIPSD_ACCOUNT"] + "." + getpass.getuser())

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
