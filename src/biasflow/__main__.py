"""Where `biasflow` and `python -m biasflow` start."""

# ruff: noqa: PTH100, PTH109
import os
import sys


def main() -> None:
    _keep_the_working_folder_off_the_path()
    from . import cli
    from .scratch import own_temporary_folder

    with own_temporary_folder():
        cli.main()


def _keep_the_working_folder_off_the_path() -> None:
    """A user's random.py must not stand in for Python's, here or in any process that this one starts.

    `python -m` puts the folder there, and so does the empty entry that `PYTHONPATH=$PYTHONPATH:...` leaves.
    Other entries are meant, and are made absolute, because the jobs work in the results folder.
    """
    entries = os.environ.get("PYTHONPATH", "").split(os.pathsep)
    try:
        here, meant = os.getcwd(), [os.path.abspath(entry) for entry in entries if entry]
    except FileNotFoundError:
        sys.exit("Error: the working folder has been deleted. Change to another.")
    if here not in meant:
        front = slice(1 + len(entries))  # the rest is the installation's own
        sys.path[front] = [entry for entry in sys.path[front] if entry != here]
    os.environ |= {"PYTHONPATH": os.pathsep.join(meant), "PYTHONSAFEPATH": "1"}


if __name__ == "__main__":
    main()
