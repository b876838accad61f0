"""The corrected odds ratio over the plane of sensitivity and specificity."""

import math
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from ...methods.bounds.region import proportions
from ...methods.table import Table
from .marks import plain
from .style import BLUE, GREY, new_figure

_IMPOSSIBLE: dict[str, Any] = {
    "facecolor": "#eeeeee",
    "edgecolor": "#999999",
    "hatch": "////",
    "linewidth": 0,
}


def plane_figure(study: str, table: Table) -> Figure:
    """The axes reach a little past the edge of what the table allows."""
    p1, p0 = proportions(table)
    least_se, least_sp = max(p1, p0), 1 - min(p1, p0)
    left, bottom = (max(1 - 1.25 * (1 - least), 0) if least < 1 else 0.9 for least in (least_se, least_sp))
    figure = new_figure(4.3, f"{study}: corrected odds ratio at each accuracy", 5.2)
    axes = figure.subplots()
    axes.fill(
        [left, 1, 1, least_se, least_se, left], [bottom, bottom, least_sp, least_sp, 1, 1], **_IMPOSSIBLE
    )
    if least_se < 1 and least_sp < 1 and p1 != p0:
        share = np.linspace(0.05, 1, 70) ** 2  # finer near the edge, where the ratio runs away
        se, sp = np.meshgrid(least_se + (1 - least_se) * share, least_sp + (1 - least_sp) * share)
        log_or = np.log((p1 + sp - 1) / (p0 + sp - 1) * (se - p0) / (se - p1))
        levels = _levels(np.diagonal(log_or))
        if levels:
            lines = axes.contour(
                se, sp, log_or, np.log(levels), colors=BLUE, linewidths=1, linestyles="solid"
            )
            places = [np.abs(np.diagonal(log_or) - math.log(level)).argmin() for level in levels]
            axes.clabel(
                lines,
                fmt=lambda level: plain(math.exp(level)),
                fontsize=8,
                manual=[(se[i, i], sp[i, i]) for i in places],
            )
    else:
        text = (
            "The odds ratio is 1 at every possible accuracy."
            if p1 == p0 and least_sp < 1 and least_se < 1
            else "With a zero cell, only the edge is possible."
        )
        axes.text(0.5, 0.5, text, transform=axes.transAxes, ha="center", backgroundcolor="white")
    (corner,) = axes.plot(1, 1, "s", color=GREY, markerfacecolor="white", clip_on=False, zorder=5)
    axes.set(
        xlim=(left, 1),
        ylim=(bottom, 1),
        xlabel="Sensitivity, in both groups",
        ylabel="Specificity, in both groups",
    )
    axes.spines[:].set_visible(True)
    figure.legend(
        [corner, Patch(**_IMPOSSIBLE)],
        ["As observed", "Impossible: a corrected count is negative"],
        loc="outside lower center",
        ncols=2,
    )
    return figure


def _levels(diagonal: np.ndarray) -> list[float]:
    """Round ratios whose contours lie well apart, given the log OR from the edge to perfect accuracy."""
    ratios = np.exp(diagonal[[64, 56, 48, 39, 29, 17]])
    for digits in (2, 3, 4, 5):
        levels = sorted({float(f"{ratio:.{digits}g}") for ratio in ratios})
        if (
            len(levels) == len(ratios)
            and diagonal.min() < math.log(levels[0])
            and math.log(levels[-1]) < diagonal.max()
        ):
            return levels
    return []
