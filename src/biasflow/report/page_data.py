"""The stored results as the compact JSON from which the browser draws each study."""

import base64
import json
import math
from collections.abc import Iterator
from typing import Any

from ..store.rows import DENSITIES, EVALUES, Row, StudyRow
from . import findings, wording
from .questions import Questions
from .view import RunView
from .what_if_data import what_if_data

_MOST_ROWS = 200_000  # of a method's own table


class _Texts(dict[str, int]):
    """Each distinct text is sent once, and referred to by its number."""

    def __missing__(self, text: str) -> int:
        self[text] = len(self)
        return self[text]


def page_data(view: RunView, questions: list[Questions]) -> Iterator[str]:
    """JSON, in parts, that is safe inside a script element. assets/draw.js names the fields."""
    texts, analyses = _Texts(), view.config.analyses
    own = [table for analysis in analyses.values() for table in analysis.tables if table.caption]
    # Each study's rows are turned into text as they come, which keeps 10,000 studies small in memory.
    extras: dict[str, dict[str, list[str]]] = {label: {} for label in view.studies}
    tables = {}
    for table in dict.fromkeys([EVALUES, DENSITIES, *own]):
        if table.keys[0] != "study" or (table.caption and view.size(table.name) > _MOST_ROWS):
            continue
        for row in view.rows(table.name):
            rows = extras[row.pop("study")].setdefault(table.name, [])
            rows.append(_dump([_cell(value, texts) for value in row.values()]))
            tables[table.name] = {"caption": table.caption, "columns": list(row)}
    yield '{"studies":['
    for number, label in enumerate(view.studies):
        yield ("," if number else "") + _study(view, label, extras.pop(label), texts)
    data = {
        "models": {name: vars(model) for name, model in wording.models().items()},
        "measures": wording.MEASURES,
        "level": view.level,
        "tables": tables,
        "analyses": [
            {"name": name, "title": view.title(name), "method": each.label, "headline": each.headline}
            for name, each in analyses.items()
        ],
        "grids": {
            asked.name: what_if_data(asked, rank, texts)
            for rank, asked in enumerate(questions, 1)
            if asked.grid
        },
        "texts": list(texts),
    }
    yield "]," + _dump(data)[1:]


def _dump(value: Any) -> str:
    text = json.dumps(value, separators=(",", ":"), ensure_ascii=False, allow_nan=False)
    return text.replace("<", "\\u003c")


def _cell(value: Any, texts: _Texts) -> Any:
    """A text is a list that holds its number, and a number keeps six digits."""
    if isinstance(value, bytes):
        return base64.b64encode(value).decode()
    if isinstance(value, str):
        return [texts[value]]
    if value is None or math.isnan(value):
        return None
    return float(f"{value:.6g}") if math.isfinite(value) else "Infinity" if value > 0 else "-Infinity"


def _row(row: Row, texts: _Texts) -> list[Any]:
    numbers = row.estimate, row.lower, row.upper, row.p_below_null, row.ess // 1
    return [
        _cell(value, texts) for value in (row.model, row.measure, *numbers, row.status, row.flags, row.note)
    ]


def _study(view: RunView, label: str, extras: dict[str, list[str]], texts: _Texts) -> str:
    results = []
    for name, by_study in view.results.items():
        if rows := by_study.get(label):
            observed, main = view.main_pair(name, label)
            singly = name == "observed" or view.config.analyses[name].fits_singly
            change = findings.change(observed, main) if singly else None
            results.append([name, rows.index(main), change, [_row(row, texts) for row in rows]])
    study = view.studies[label]
    data = {"reported": _reported(study)} if study.measure else {"cells": study.cells}
    own = _dump({"label": label, "design": study.design, "results": results, **data})
    return own[:-1] + "".join(f',"{name}":[{",".join(rows)}]' for name, rows in extras.items()) + "}"


def _reported(study: StudyRow) -> str:
    text = (
        f"This {study.design.replace('_', '-')} study reports the {study.measure} {study.estimate:.4g}, with "
        f"a {100 * (study.level or 0):g}% interval of {study.lower:.4g} to {study.upper:.4g}."
    )
    margins = {"exposed share": study.exposed_share, "controls per case": study.controls_per_case}
    known = [f"{name} {value:.3g}" for name, value in margins.items() if value]
    return f"{text} For its effective table: {', '.join(known)}." if known else text
