"""Run one planned job: python -m biasflow.pipeline.jobs MARKER LOG."""

import os
import sys

from .warm import delegate

if (status := delegate(sys.argv[1:])) is None:
    from .runner import main, prepare

    prepare()
    status = main(*sys.argv[1:])
sys.stdout.flush()
os._exit(status)  # every file is closed, and unloading the libraries takes a tenth of a second
