"""A process that imports the libraries once, and forks for each local job.

Imports take a second a job, which is most of a small run. Snakemake still starts every job and waits for it;
the job hands its work to a fork, and ends with it. With no warm process (on a cluster, under plain Snakemake,
or outside Linux, where forking is unsafe) the job does the work itself.
"""

import contextlib
import gc
import importlib
import json
import os
import select
import socket
import struct
import subprocess
import sys
import threading
from pathlib import Path
from typing import NoReturn

from . import FAILURE_MARK

_ADDRESS = "BIASFLOW_WARM"
_PRELOADED = (".batch", "pandas")  # which Arrow imports on its first use
_WHILE_IDLE = (  # imported while no job waits, in the order in which jobs need them
    *(".accuracy", ".pool", ".summary", ".figures", ".report"),
    *("matplotlib.backends.backend_svg", "matplotlib.backends.backend_pdf", "fontTools.subset"),
)


def start() -> subprocess.Popen[bytes] | None:
    """Offer a warm process to this process's descendants. It ends when its stdin is closed."""
    if sys.platform != "linux":
        return None
    name = f"biasflow-{os.urandom(16).hex()}"
    with socket.socket(socket.AF_UNIX) as listener:
        listener.bind(f"\0{name}")  # an abstract address, which a crash cannot leave behind
        listener.listen(1024)
        process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__, str(listener.fileno())],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            pass_fds=[listener.fileno()],
        )
    os.environ[_ADDRESS] = name
    return process


def delegate(arguments: list[str]) -> int | None:
    """Have a fork run the job. Returns its exit status, or None if no fork took it."""
    if _ADDRESS not in os.environ:
        return None
    with socket.socket(socket.AF_UNIX) as connection:
        try:
            connection.connect(f"\0{os.environ[_ADDRESS]}")
            socket.send_fds(connection, [json.dumps([str(Path.cwd()), arguments]).encode()], [1, 2])
            if not connection.recv(1):
                return None
        except OSError:
            return None
        if status := connection.recv(1):
            return status[0]
    job = arguments[0].rpartition("/")[2].rpartition("-")[0]
    print(f"{FAILURE_MARK}{job}: its process was killed, perhaps for lack of memory", file=sys.stderr)
    return 1


def _serve(listener: socket.socket) -> None:
    from .runner import prepare

    prepare()
    from ..plan import source_digest
    from ..tasks import BatchTask

    source_digest(with_report=False)
    BatchTask.model_rebuild()
    for name in _PRELOADED:
        _preload(name)
    later = list(_WHILE_IDLE)
    while 0 not in (ready := select.select([0, listener.fileno()], [], [], 0 if later else None)[0]):
        if not ready:
            _preload(later.pop(0))
            continue
        _reap(os.WNOHANG)
        with listener.accept()[0] as connection:
            _, user, _ = struct.unpack(
                "iII", connection.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, 12)
            )
            if user == os.geteuid() and os.fork() == 0:
                listener.close()
                _work(connection)
    _reap(0)


def _preload(name: str) -> None:
    importlib.import_module(name, __package__)
    gc.freeze()  # or each fork's collector would copy every page


def _reap(options: int) -> None:
    """Waiting for the forks also lets `time` and the like count their work."""
    with contextlib.suppress(ChildProcessError):
        while os.waitpid(-1, options)[0]:
            pass


def _work(connection: socket.socket) -> NoReturn:
    from .runner import main

    def end_with_the_job() -> None:
        try:
            connection.recv(1)
        finally:
            os._exit(1)

    try:
        request, streams, _, _ = socket.recv_fds(connection, 65536, 2)
        folder, arguments = json.loads(request)
        os.chdir(folder)
        for number, stream in enumerate(streams, 1):
            os.dup2(stream, number)
        connection.sendall(b"+")
        threading.Thread(target=end_with_the_job, daemon=True).start()
        status = main(*arguments)
        sys.stdout.flush()
        connection.sendall(bytes([status]))
    finally:
        os._exit(0)


if __name__ == "__main__":
    _serve(socket.socket(fileno=int(sys.argv[1])))
    os._exit(0)
