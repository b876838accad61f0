"""The names of the files in a results folder."""

import hashlib
import re

SOURCE_FIGURES = ("sroc", "prior_posterior", "prior", "paired_forest", "trace")  # in figures/accuracy/NAME/
POOL_FIGURES = ("steps", "influence", "funnel")  # in figures/pooled/NAME/


def table_path(name: str) -> str:
    """Where a table of the whole run is, without its suffix."""
    return name if name in ("summary", "pooled") else f"tables/{name}"


def study_folder(label: str) -> str:
    """Where a study's figures are: safe on any file system, and distinct from every other label's."""
    stem = re.sub(r"\W+", "_", label).strip("_").encode()[:60].decode(errors="ignore")
    return f"figures/studies/{stem or 'study'}-{hashlib.sha256(label.encode()).hexdigest()[:8]}"


def draws_path(analysis: str, part: str) -> str:
    return f"draws/analysis={analysis}/part-{part}.parquet"
