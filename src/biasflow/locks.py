"""File locks that also work where the file system has no flock, as on some clusters."""

import fcntl
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, SoftFileLock, Timeout

from .errors import RunError


@contextmanager
def locked(path: Path, seconds: float, if_busy: str) -> Iterator[None]:
    """Hold a lock, waiting up to `seconds` for it. Raises RunError, with the text `if_busy`.

    The system frees a flock when its holder dies. Without flock, the lock is a file that names its holder,
    and only that holder's machine can tell that it has died.
    """
    path.parent.mkdir(parents=True, exist_ok=True)
    lock = FileLock(path) if _has_flock(path.parent) else SoftFileLock(f"{path}.held")
    try:
        lock.acquire(timeout=seconds)
    except Timeout:
        if isinstance(lock, SoftFileLock):
            if_busy += f" This file system has no flock, so if that run is dead, delete {lock.lock_file}."
        raise RunError(if_busy) from None
    try:
        yield
    finally:
        lock.release()


def _has_flock(folder: Path) -> bool:
    with tempfile.TemporaryFile(dir=folder) as file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError:  # ENOSYS on Lustre, ENOLCK on NFS, ENOTSUP on others
            return False
    return True
