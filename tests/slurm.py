"""A throw-away Slurm of one node, on loopback. It needs root, and Debian's Slurm and munge."""

import os
import shutil
import socket
import subprocess
import time
from contextlib import ExitStack, contextmanager
from pathlib import Path

# The executor drops SLURM_CONF from its jobs, so the configuration must be in the usual place.
CONFIGURATION = Path("/etc/slurm/slurm.conf")
DAEMONS = ("munged", "slurmctld", "slurmd")


def obstacle(configuration=CONFIGURATION):
    """Why this machine must be left alone, if it must."""
    if configuration.exists() or "SLURM_CONF" in os.environ or Path("/run/slurm/conf").exists():
        return f"this machine has a Slurm of its own ({configuration}), which will not be touched"
    if subprocess.run(
        ["pgrep", "-x", "-r", "R,S,D", "slurmctld|slurmd"], capture_output=True
    ).stdout:
        return "this machine is running a Slurm of its own, which will not be touched"
    if os.geteuid() != 0 or not all(map(shutil.which, DAEMONS)):
        return "needs root, and: apt-get install slurmctld slurmd slurm-client munge"
    return None


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


@contextmanager
def throw_away_slurm(folder):
    if reason := obstacle():
        raise RuntimeError(reason)
    host, key = socket.gethostname().partition(".")[0], folder / "munge.key"
    key.write_bytes(os.urandom(128))
    key.chmod(0o600)
    settings = f"""
        ClusterName=semipsd
        SlurmctldHost={host}(127.0.0.1)
        SlurmctldPort={free_port()}
        SlurmdPort={free_port()}
        CommunicationParameters=NoInAddrAny,NoCtldInAddrAny
        SlurmUser=root
        AuthInfo=socket={folder}/munge.socket
        StateSaveLocation={folder}
        SlurmdSpoolDir={folder}/spool
        SlurmctldPidFile={folder}/slurmctld.pid
        SlurmdPidFile={folder}/slurmd.pid
        JobCompType=jobcomp/filetxt
        JobCompLoc={folder}/jobs.txt
        ProctrackType=proctrack/pgid
        TaskPlugin=task/none
        MpiDefault=none
        SelectType=select/cons_tres
        SelectTypeParameters=CR_CPU
        SchedulerParameters=batch_sched_delay=0
        SlurmdParameters=config_overrides
        NodeName={host} NodeAddr=127.0.0.1 CPUs=4 RealMemory=16000
        PartitionName=trial Nodes={host} Default=YES State=UP
    """
    munge = [
        f"--{name}={folder}/munge.{name[:3]}" for name in ("pid-file", "seed-file", "log-file")
    ]
    with ExitStack() as cleanup:

        def start(*command):
            log = cleanup.enter_context((folder / f"{command[0]}.out").open("w"))
            daemon = subprocess.Popen(command, stdout=log, stderr=log)
            cleanup.callback(daemon.wait)
            cleanup.callback(daemon.terminate)

        with CONFIGURATION.open("x") as file:
            cleanup.callback(CONFIGURATION.unlink)
            file.write("\n".join(line.strip() for line in settings.splitlines()))
        start(
            "munged",
            "--foreground",
            "--force",
            f"--socket={folder}/munge.socket",
            f"--key-file={key}",
            *munge,
        )
        wait_for((folder / "munge.socket").exists)
        start("slurmctld", "-D")
        start("slurmd", "-D")
        wait_for(lambda: b"idle" in subprocess.run(["sinfo", "-h"], capture_output=True).stdout)
        cleanup.callback(subprocess.run, ["scancel", "--partition=trial"])
        yield


def wait_for(condition):
    for _ in range(240):
        if condition():
            return
        time.sleep(0.25)
    raise RuntimeError("Slurm did not start")
