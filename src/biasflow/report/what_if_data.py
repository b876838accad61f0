"""A pool's grid of constants, laid out for the report's sliders. assets/what_if.js reads it."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from ..store.review_rows import PooledTipping, WhatIfStudy
from . import wording
from .findings import conclusion
from .questions import Questions

_MOST_MARKS = (
    66_000  # studies × points of the main analysis, which is 1 MB. The next has a quarter, and so on
)


def what_if_data(asked: Questions, rank: int, texts: Mapping[str, int]) -> dict[str, Any]:
    view, measure = asked.view, asked.answer.measure
    points = sorted(asked.grid, key=lambda point: [*point.settings.values()])  # the last axis runs fastest
    by_study: dict[str, dict[int, WhatIfStudy]] = {}
    for row in view.review_rows(WhatIfStudy, asked.name):
        by_study.setdefault(row.study, {})[row.point] = row
    shown = set(list(by_study)[: _MOST_MARKS // rank**2 // len(points)])  # the most precise come first
    sides = {"above": "lies above", "below": "lies below", "unclear": "includes", "": ""}
    tipping = {row.parameter: row for row in asked.tipping}
    ends = [end for point in points for end in (point.lower, point.upper) if math.isfinite(end)]
    return {
        "measure": measure,
        "axes": [
            _axis(asked.parameter(name), tipping[name], sorted({point.settings[name] for point in points}))
            for name in points[0].settings
        ],
        "observed": _limits(view.main_pool(asked.name)[0], 3),
        "reach": np.quantile(ends or [1], [0.02, 0.98]).tolist(),
        "points": [
            [
                _limits(point, 7),
                texts[f"{sides[conclusion(asked.as_row(point))]} {asked.null}"],
                point.impossible_for,
            ]
            for point in points
        ],
        "lines": [
            [
                label,
                _limits(view.observed(label, measure), 3),
                [_limits(by_study[label][point.point], 3) for point in points],
            ]
            for label in view.studies
            if label in shown
        ],
    }


def _limits(row: Any, digits: int) -> list[float | None]:
    values: Iterable[float] = (row.estimate, row.lower, row.upper) if row else [math.nan] * 3
    return [float(f"{value:.{digits}g}") if math.isfinite(value) else None for value in values]


def _axis(label: str, row: PooledTipping, values: list[float]) -> dict[str, Any]:
    def stop(value: float) -> float:
        return round(float(np.interp(value, values, range(len(values)))), 2)

    prior = f"assumed {wording.precise(row.assumed)}"
    if row.prior_lower < row.prior_upper:
        prior += f" ({wording.span(row.prior_lower, row.prior_upper)})"
    tips = row.changes_conclusion
    return {
        "label": label[0].upper() + label[1:],
        "labels": [wording.precise(value) for value in values],
        "assumed": values.index(row.assumed),
        "prior": {"from": stop(row.prior_lower), "to": stop(row.prior_upper), "text": prior},
        "tipping": None
        if math.isnan(tips)
        else {"at": stop(tips), "text": f"tipping point {wording.precise(tips)}"},
    }
