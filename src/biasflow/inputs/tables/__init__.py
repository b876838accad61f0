"""Read files of 2×2 tables as people really have them. docs/tables.md is the manual."""

from biasflow.inputs.tables.canonical import canonical_rows
from biasflow.inputs.tables.query import column_number, column_text, select
from biasflow.inputs.tables.reader import read_any, read_studies, read_validation
from biasflow.inputs.tables.records import Study, TableFile, Validation

__all__ = [
    "Study",
    "TableFile",
    "Validation",
    "canonical_rows",
    "column_number",
    "column_text",
    "read_any",
    "read_studies",
    "read_validation",
    "select",
]
