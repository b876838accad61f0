import csv
import io

import pytest

from biasflow.errors import InputError
from biasflow.inputs.tables import canonical_rows, read_any


@pytest.fixture(scope="session")
def save(tmp_path_factory):
    """Write text, bytes or a list of rows to a scratch file, and give its path."""
    folder = tmp_path_factory.mktemp("tables")

    def write(content, name="t.csv", delimiter=",", encoding="utf-8"):
        if isinstance(content, list):
            buffer = io.StringIO()
            csv.writer(buffer, delimiter=delimiter).writerows(content)
            content = buffer.getvalue()
        path = folder / name
        path.write_bytes(content.encode(encoding) if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture(scope="session")
def read(save):
    return lambda content, **options: read_any(save(content), **options)


@pytest.fixture(scope="session")
def refusal(read):
    def message(content, **options):
        with pytest.raises(InputError) as caught:
            read(content, **options)
        return str(caught.value)

    return message


@pytest.fixture(scope="session")
def reads_back(save):
    """Check that the canonical rows of a file give its tables and labels again."""

    def check(file):
        again = read_any(save(canonical_rows(file), "again.csv"))
        assert [(row.label, row.table) for row in again.rows] == [(row.label, row.table) for row in file.rows]
        return again

    return check
