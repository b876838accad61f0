"""`biasflow init`."""

import shlex
from pathlib import Path

from ..bundle_paths import EXAMPLE, WORKFLOW
from ..errors import InputError


def write_example(folder: Path) -> None:
    target = folder / "config"
    if blocked := [path for path in (folder, target) if path.exists() and not path.is_dir()]:
        raise InputError(f"{blocked[0]}: this is a file. Name a folder.")
    sources = [EXAMPLE / name for name in ("config.yaml", "studies.csv", "validation.csv", "README.md")]
    sources.append(WORKFLOW / "schemas" / "config.schema.json")
    if taken := [target / source.name for source in sources if (target / source.name).exists()]:
        raise InputError(f"{taken[0]} exists already, and init overwrites nothing. Name another folder.")
    target.mkdir(parents=True, exist_ok=True)
    for source in sources:
        text = source.read_text(encoding="utf-8").replace("$schema=../workflow/schemas/", "$schema=")
        (target / source.name).write_text(text, encoding="utf-8")
    print(f"Wrote a working example to {target}. Its README.md explains every key. Next:")
    print(f"  cd {shlex.quote(str(folder))}\n  biasflow check\n  biasflow run")
