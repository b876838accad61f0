"""The errors that biasflow explains to its user, with no traceback."""

import difflib
from collections.abc import Iterable

_MOST_CHOICES = 30


class InputError(ValueError):
    """The user's config, data or command is wrong (exit status 2).

    Parameters
    ----------
    *problems : str
        Each names the file, the row or key, what is wrong and what to type instead.

    Examples
    --------
    >>> try:
    ...     bf.read_studies("absent.csv")
    ... except bf.InputError as error:
    ...     print(error.problems[0].split(":")[0])
    absent.csv
    """

    def __init__(self, *problems: str) -> None:
        super().__init__("\n".join(problems))
        self.problems = problems


class RunError(RuntimeError):
    """The input is fine but the work could not be done (exit status 1)."""


def suggest(typed: str, valid: Iterable[str]) -> str:
    """The valid names nearest to a mistyped one, then the choices."""
    names = list(valid)
    by_spelling = {name.casefold(): name for name in names}
    near = [name for name in names if name.startswith(f"{typed} (")][:5]  # the rows of a repeated label
    near = near or [
        by_spelling[each] for each in difflib.get_close_matches(typed.casefold(), by_spelling, 1, 0.5)
    ]
    hint = f"Did you mean {' or '.join(map(repr, near))}? " if near else ""
    more = f" and {len(names) - _MOST_CHOICES:,} more" if len(names) > _MOST_CHOICES else ""
    return f"{hint}The choices are: {', '.join(names[:_MOST_CHOICES])}{more}."
