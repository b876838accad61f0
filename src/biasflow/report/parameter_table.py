"""The table of bias parameters for a paper."""

import base64
import io

from ..store.cells import write_rows
from ..store.review_rows import BiasParameter
from . import wording
from .view import RunView

_HEADINGS = ["Analysis", "Bias", "Parameter", "Distribution", "Median", "95% range", "Source"]


def parameter_table(view: RunView) -> list[list[str]]:
    """The headings, then a row for each parameter."""
    rows = [
        [
            *(view.title(name), row.bias, row.parameter, row.distribution, wording.precise(row.median)),
            wording.span(row.lower, row.upper) if row.lower < row.upper else "–",
            row.source,
        ]
        for name in view.config.analyses
        for row in view.review_rows(BiasParameter, name)
    ]
    several = len({row[0] for row in rows}) > 1
    return [row if several else row[1:] for row in [_HEADINGS, *rows]]


def csv_address(rows: list[list[str]]) -> str:
    """With a byte-order mark, without which Excel does not read UTF-8."""
    text = io.StringIO()
    write_rows(text, rows)
    return (
        f"data:text/csv;charset=utf-8;base64,{base64.b64encode(text.getvalue().encode('utf-8-sig')).decode()}"
    )
