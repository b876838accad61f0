"""Where the Stan programs, the workflow and the example are: inside an installed wheel, or in a checkout."""

from pathlib import Path

PACKAGE = Path(__file__).resolve().parent
ROOT = PACKAGE / "bundle" if (PACKAGE / "bundle").is_dir() else PACKAGE.parents[1]
STAN = ROOT / "stan"
WORKFLOW = ROOT / "workflow"
EXAMPLE = ROOT / "config"
