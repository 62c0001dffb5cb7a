"""Jobs without their imports, which take as long as one of the paper's chains.

A local run starts one server, which loads the libraries and the kernels. Each job's script hands
itself over to a fork of it, and waits. A job that finds no server, or whose fork is killed, runs as
it would on a cluster.
"""

import atexit
import gc
import json
import os
import runpy
import select
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import threading
import traceback
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import NoReturn

ADDRESS = "SEMIPSD_WARM"  # in the jobs' environment
LIBRARIES = (
    "semipsd_workflow.paper.summary",
    "semipsd_workflow.paper.figures",
    "semipsd.fit.signal.fit",
    "semipsd.fit.dispatch",
    "semipsd_workflow.inputs",
    "snakemake.iocontainers",
    "matplotlib.backends.backend_agg",
    "matplotlib.backends.backend_pdf",
    "scipy.stats",
)


def start_server() -> subprocess.Popen | None:
    """It ends when its input closes, so with this process, however that ends."""
    if sys.platform != "linux":  # elsewhere, system libraries do not survive a fork
        return None
    os.environ[ADDRESS] = str(Path(folder := tempfile.mkdtemp(prefix="semipsd-"), "jobs"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)  # in case the server is killed
    single = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
    command = [sys.executable, "-c", f"from {__name__} import serve; serve()"]
    return subprocess.Popen(command, stdin=subprocess.PIPE, env=os.environ | single)


def hand_over() -> None:
    """Returns only if this script is to run here."""
    if (address := os.environ.pop(ADDRESS, None)) is None:
        return
    job = {"script": sys.argv[0], "folder": str(Path.cwd()), "environment": dict(os.environ)}
    # There may be no server yet, or no longer, or TMPDIR may be too long for a socket's address.
    with socket.socket(socket.AF_UNIX) as line, suppress(OSError):
        line.connect(address)
        if line.makefile().readline() != f"{sys.prefix}\n":
            return  # this job has an environment of its own
        socket.send_fds(line, [b" "], [0, 1, 2])
        line.sendall(json.dumps(job | {"path": sys.path}).encode() + b"\n")
        if status := line.recv(1):
            os._exit(status[0])


def serve() -> None:
    address = Path(os.environ[ADDRESS])
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the jobs' own scripts answer Ctrl-C
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)  # which leaves no zombies
    try:
        gc.disable()
        for name in LIBRARIES:
            with suppress(ImportError):
                import_module(name)
        compiling = import_module("semipsd.mcmc.compiling")
        gc.freeze()
        with socket.socket(socket.AF_UNIX) as door, suppress(OSError):
            door.bind(str(address))
            door.listen()
            while sys.stdin not in select.select([sys.stdin, door], [], [])[0]:
                compiling.load_cached()  # once, and not in every fork
                with door.accept()[0] as line:
                    if os.fork() == 0:
                        door.close()  # or jobs would wait at it after the server's death
                        _run(line)
    finally:
        shutil.rmtree(address.parent, ignore_errors=True)


def _run(line: socket.socket) -> NoReturn:
    def watch() -> None:
        line.recv(1)  # which returns when the job's script is killed
        os.kill(os.getpid(), signal.SIGKILL)

    status = 1
    try:
        signal.signal(signal.SIGCHLD, signal.SIG_DFL)
        line.sendall(f"{sys.prefix}\n".encode())
        for number, descriptor in enumerate(socket.recv_fds(line, 1, 3)[1]):
            os.dup2(descriptor, number)
        if text := line.makefile().readline():
            job = json.loads(text)
            threading.Thread(target=watch, daemon=True).start()
            os.chdir(job["folder"])
            os.environ.clear()
            os.environ.update(job["environment"])
            sys.path[:] = job["path"]
            runpy.run_path(job["script"], run_name="__main__")
            status = 0
    except SystemExit as stop:
        print(stop.code, file=sys.stderr)
    except BaseException:
        traceback.print_exc()
    finally:
        sys.stdout.flush()
        sys.stderr.flush()
        with suppress(OSError):
            line.send(bytes([status]))
        os._exit(status)
