"""Read files of 2×2 tables as people really have them. docs/tables.md is the manual."""

from .canonical import canonical_rows
from .query import column_number, column_text, passed_over, select
from .reader import read_any, read_studies, read_validation
from .records import Study, TableFile, Validation

__all__ = [
    "Study",
    "TableFile",
    "Validation",
    "canonical_rows",
    "column_number",
    "column_text",
    "passed_over",
    "read_any",
    "read_studies",
    "read_validation",
    "select",
]
