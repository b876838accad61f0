"""The stored results as the compact JSON from which the browser draws each study."""

import base64
import json
import math
from typing import Any

from . import findings, wording
from .view import Row, RunView

_MOST_GRID_ROWS = 60_000


def _short(value: float | None) -> float | str | None:
    if value is None or math.isnan(value):
        return None
    return float(f"{value:.6g}") if math.isfinite(value) else "Infinity" if value > 0 else "-Infinity"


class _Texts(dict[str, int]):
    """Each distinct text is sent once, and referred to by its number."""

    def __missing__(self, text: str) -> int:
        self[text] = len(self)
        return self[text]


def page_data(view: RunView) -> str:
    """JSON that is safe inside a script element. assets/report.js names the fields."""
    texts = _Texts()
    # Each study's parts are turned into text as they come, which keeps 10,000 studies small in memory.
    extras: dict[str, dict[str, list[str]]] = {label: {} for label in view.results["observed"]}
    for name in ("evalues", "steps", "tipping_points", "densities", "grid"):
        for row in view.rows(name) if name != "grid" or view.size(name) <= _MOST_GRID_ROWS else ():
            study = row.pop("study")
            if name == "grid":
                axes = view.run["config"]["analyses"][row["analysis"]]["grid"]
                row = {key: row[key] for key in ("analysis", "measure", "estimate", "impossible", *axes)}
            extras[study].setdefault(name, []).append(_dump([_cell(value, texts) for value in row.values()]))
    studies = [_study(view, row, extras.pop(row["study"]), texts) for row in view.rows("studies")]
    analyses = [
        {
            "name": name,
            "method": analysis.method,
            "headline": view.headline(name),
            "grid": list(getattr(analysis, "grid", ())),
        }
        for name, analysis in view.config.analyses.items()
    ]
    words = {
        "models": wording.MODELS,
        "measures": wording.MEASURES,
        "methods": wording.METHODS,
        "level": view.level,
    }
    return (
        _dump(words | {"analyses": analyses, "texts": list(texts)})[:-1]
        + f',"studies":[{",".join(studies)}]}}'
    )


def _dump(value: Any) -> str:
    return json.dumps(value, separators=(",", ":"), ensure_ascii=False, allow_nan=False).replace(
        "<", "\\u003c"
    )


def _cell(value: Any, texts: _Texts) -> Any:
    if isinstance(value, bytes):
        return base64.b64encode(value).decode()
    return texts[value] if isinstance(value, str) else _short(value)


def _row(row: Row, texts: _Texts) -> list[Any]:
    return [_cell(value, texts) for value in row._replace(ess=row.ess // 1)]


def _study(view: RunView, stored: dict[str, Any], extras: dict[str, list[str]], texts: _Texts) -> str:
    label = stored["study"]
    second = (
        ("exposed_time", "unexposed_time")
        if stored["design"] == "rate"
        else ("exposed_controls", "unexposed_controls")
    )
    results = {}
    for name, by_study in view.results.items():
        if label in by_study:
            rows = by_study[label]
            observed, main = (None, rows[0]) if name == "observed" else view.main_pair(name, label)
            results[name] = [
                rows.index(main),
                texts[findings.change(observed, main)],
                [_row(row, texts) for row in rows],
            ]
    cells = [stored[name] for name in ("exposed_cases", "unexposed_cases", *second)]
    own = _dump(
        {"label": label, "design": stored["design"], "cells": cells, "results": list(results.items())}
    )
    return own[:-1] + "".join(f',"{name}":[{",".join(rows)}]' for name, rows in extras.items()) + "}"
