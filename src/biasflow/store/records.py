"""The JSON records of a results folder, and the check of their format version."""

import json
from pathlib import Path
from typing import Any

from ..errors import InputError
from . import FORMAT_VERSION


def read_json(path: Path) -> Any:
    return json.loads(path.read_text(encoding="utf-8"))


def read_record(folder: Path, name: str) -> dict[str, Any]:
    """Read run.json or provenance.json."""
    path = folder / name
    try:
        record = read_json(path)
        version = int(record["format_version"])
    except (FileNotFoundError, NotADirectoryError):
        raise InputError(
            f"{folder}: there is no {name}. Is this the results folder of a finished run?"
        ) from None
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise DamagedRecordError(f"{path}: the file is damaged ({error}).") from None
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path}: these results have format_version {version}, and this biasflow reads up to "
            f"{FORMAT_VERSION}. Upgrade biasflow."
        )
    return record


class DamagedRecordError(InputError):
    """A record exists but cannot be understood."""
