"""Snakemake as a child process, which cannot outlive this one."""

import contextlib
import gc
import json
import os
import signal
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable
from queue import SimpleQueue

import psutil

from .jobs import warm


class Snakemake:
    """Starts at once and gets its arguments later, so that its slow imports overlap with the planning.

    They come through a pipe that then stays open, so the child learns at once if this process is killed.
    """

    def __init__(self) -> None:
        reading, writing = os.pipe()
        self._child = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__, str(reading), tempfile.gettempdir()],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            pass_fds=[reading],
            errors="replace",
        )
        os.close(reading)
        self._lifeline = os.fdopen(writing, "wb", buffering=0)

    def run(
        self, arguments: list[str], local: bool, tick: Callable[[], None], echo: bool
    ) -> tuple[int, list[str]]:
        """Run, once. Returns the exit status and the output. `local` says that jobs will run here."""
        child, output = self._child, list[str]()

        def listen() -> None:
            for line in child.stdout or ():
                output.append(line)
                if echo:
                    sys.stderr.write(line)

        listener = threading.Thread(target=listen, daemon=True)
        listener.start()
        try:
            with contextlib.suppress(BrokenPipeError):  # it could not start, and its output says why
                self._lifeline.write(json.dumps([arguments, local]).encode() + b"\n")
            while listener.is_alive() and child.poll() is None:
                tick()
                listener.join(0.2)
            child.wait()
            listener.join(2)
        except KeyboardInterrupt:
            _signal_family(child.pid, signal.SIGINT)
            with contextlib.suppress(subprocess.TimeoutExpired):
                child.wait(20)  # time to cancel cluster jobs
            raise
        finally:
            self._lifeline.close()
        tick()
        return child.returncode, output


def _signal_family(pid: int, number: int) -> None:
    """Signal a process's descendants, then the process."""
    with contextlib.suppress(psutil.Error):
        parent = psutil.Process(pid)
        for process in [*parent.children(recursive=True), parent]:
            with contextlib.suppress(psutil.Error):
                process.send_signal(number)


def _main(lifeline: int) -> None:
    received = SimpleQueue[tuple[list[str], subprocess.Popen[bytes] | None]]()

    def watch() -> None:
        with os.fdopen(lifeline, "rb", buffering=0) as pipe:
            for line in pipe:
                arguments, local = json.loads(line)
                received.put((arguments, warm.start() if local else None))
        _signal_family(os.getpid(), signal.SIGKILL)

    threading.Thread(target=watch, daemon=True).start()
    gc.set_threshold(50_000)  # for quicker imports
    from snakemake.cli import main

    sys.path[:] = filter(os.path.isabs, sys.path)  # Snakemake adds a folder inside the results
    arguments, server = received.get()
    sys.argv = ["snakemake", *arguments]
    with server or contextlib.nullcontext():
        try:
            main(arguments)
        finally:
            for thread in threading.enumerate():  # Python would wait up to a second for the scheduler's
                if isinstance(thread, threading.Timer):
                    thread.cancel()
            gc.freeze()  # and then take apart every object


if __name__ == "__main__":
    tempfile.tempdir = sys.argv[2]  # the parent's own. TMPDIR would reach cluster nodes, which lack it
    _main(int(sys.argv[1]))
