"""Limits well above real use, so that the wrong file is refused quickly."""

from biasflow.errors import InputError

MAX_FILE_BYTES = 50_000_000
MAX_UNPACKED_BYTES = 250_000_000
MAX_ROWS = 100_000
MAX_COLUMNS = 1_000
MAX_CELLS = 10_000_000
MAX_COUNT = 1_000_000_000
MAX_PERSON_TIME = 1e15
MAX_TITLE_ROWS = 100
MAX_PROBLEMS = 1_000


def check_shape(place: str, rows: int, columns: int) -> None:
    """Refuse a sheet that is too large even allowing for a title and a header."""
    if rows > MAX_ROWS + MAX_TITLE_ROWS:
        raise too_many_rows(place)
    if columns > MAX_COLUMNS:
        raise InputError(
            f"{place}: more than the limit of {MAX_COLUMNS:,} columns. Delete those that are not needed."
        )
    if rows * columns > MAX_CELLS:
        raise InputError(
            f"{place}: more than the limit of {MAX_CELLS:,} cells. Delete the columns that are not needed."
        )


def check_unpacked(place: str, size: int) -> None:
    if size > MAX_UNPACKED_BYTES:
        raise InputError(
            f"{place}: it unpacks to more than the limit of {MAX_UNPACKED_BYTES // 10**6} MB. "
            "Save the table alone in a new file."
        )


def too_many_rows(place: str) -> InputError:
    return InputError(
        f"{place}: more than the limit of {MAX_ROWS:,} rows. Split the file, or delete stray cells "
        "below the table."
    )
