"""One folder for all of a process's temporary files, which a later process clears if this one is killed."""

import fcntl
import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path


@contextmanager
def own_temporary_folder() -> Iterator[None]:
    """Send `tempfile`'s files, and so the libraries' too, to a folder that is deleted afterwards."""
    prefix = f"biasflow-scratch-{os.uname().nodename}-"  # another machine's locks may not be seen from here
    with ExitStack() as held:
        with suppress(OSError):  # with no room or no flock there, the work goes on all the same
            for folder in Path(tempfile.gettempdir()).glob(prefix + "?" * 8):
                _clear_if_dead(folder)
            folder = Path(tempfile.mkdtemp(prefix=prefix))
            held.callback(shutil.rmtree, folder, ignore_errors=True)
            held.callback(setattr, tempfile, "tempdir", tempfile.tempdir)
            tempfile.tempdir = str(folder)
            # Named only once it is locked, or a live folder could be taken for a dead one.
            fcntl.flock(held.enter_context((folder / "new").open("w")), fcntl.LOCK_EX | fcntl.LOCK_NB)
            (folder / "new").rename(folder / "lock")
        yield


def _clear_if_dead(folder: Path) -> None:
    with suppress(OSError):
        if folder.lstat().st_uid == os.geteuid():
            with (folder / "lock").open("r+") as lock:
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            shutil.rmtree(folder)
