"""The Stan programs, as the one text that both backends are given."""

import re
from functools import cache

from ..bundle_paths import STAN


@cache
def source(name: str) -> str:
    """A program's text, with its includes filled in."""
    text = (STAN / f"{name}.stan").read_text(encoding="utf-8")
    return re.sub(r"^#include (\S+)\.stan$", lambda found: source(found[1]), text, flags=re.MULTILINE)
