"""Where the Stan programs, the workflow and the example are: inside an installed wheel, or in a checkout."""

from pathlib import Path

PACKAGE = Path(__file__).resolve().parent
ROOT = PACKAGE / "bundle" if (PACKAGE / "bundle").is_dir() else PACKAGE.parents[1]
STAN = ROOT / "stan"
WORKFLOW = ROOT / "workflow"
EXAMPLE = ROOT / "config"
DEFAULT_CONFIG = Path("config/config.yaml")


def snakefile() -> str:
    """Where the workflow is, for `module biasflow: snakefile: biasflow.snakefile()` in a Snakefile.

    Returns
    -------
    str
        The absolute path of the Snakefile.

    Examples
    --------
    >>> bf.snakefile().endswith("workflow/Snakefile")
    True
    """
    return str(WORKFLOW / "Snakefile")
