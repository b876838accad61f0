"""Limits well above real use, so that the wrong file is refused quickly."""

from ...errors import InputError

MAX_FILE_BYTES = 50_000_000
MAX_UNPACKED_BYTES = 250_000_000
MAX_ROWS = 100_000
MAX_COLUMNS = 1_000
MAX_CELLS = 10_000_000
MAX_COUNT = 1_000_000_000
MAX_PERSON_TIME = 1e15
MAX_TITLE_ROWS = 100
MAX_PROBLEMS = 1_000
MAX_ZIP_DEPTH = 2
MAX_XML_DEPTH = 100
MAX_XML_ELEMENTS = 1_000_000


def check_size(place: str, rows: int = 0, columns: int = 0, unpacked_bytes: int = 0) -> None:
    """Refuse a sheet that is too large. Its `rows` may include a title and a header."""
    over = f"{place}: more than the limit of"
    if rows > MAX_ROWS + MAX_TITLE_ROWS:
        raise InputError(f"{over} {MAX_ROWS:,} rows. Split the file, or delete stray cells below the table.")
    if columns > MAX_COLUMNS:
        raise InputError(f"{over} {MAX_COLUMNS:,} columns. Delete those that are not needed.")
    if rows * columns > MAX_CELLS:
        raise InputError(f"{over} {MAX_CELLS:,} cells. Delete the columns that are not needed.")
    if unpacked_bytes > MAX_UNPACKED_BYTES:
        limit = f"the limit of {MAX_UNPACKED_BYTES // 10**6} MB"
        raise InputError(f"{place}: it unpacks to more than {limit}. Save the table alone in a new file.")
