"""The jobs. Each rule has a module of its name, with `run(task, outputs)`."""

import errno
from pathlib import Path

FAILURE_MARK = "biasflow job failed: "


def explain_os_error(error: OSError, folder: Path) -> str:
    if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        return (
            f"Cannot write to {folder}: {error.strerror}. Free some space, lower "
            f"`draws`, or choose another --results folder."
        )
    if error.errno in (errno.EACCES, errno.EPERM, errno.EROFS, errno.ENOTDIR, errno.EEXIST):
        return (
            f"Cannot write to {error.filename or folder}: {error.strerror}. Check its "
            f"permissions, or choose another --results folder."
        )
    return str(error)
