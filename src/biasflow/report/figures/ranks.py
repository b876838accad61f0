"""Rank histograms of a calibration."""

import math

import numpy as np
from matplotlib.figure import Figure

from ...methods.calibration import BINS, DRAWS, expected_band, histogram
from ...store.rows import Verdict
from .style import BLUE, FAINT, GREY, ORANGE, footnote, new_figure


def rank_figure(model: str, panels: list[tuple[Verdict, list[int]]]) -> Figure:
    """Each panel is a parameter's verdict and its ranks."""
    across, replicates = min(len(panels), 4), len(panels[0][1])
    lines = math.ceil(len(panels) / across)
    figure = new_figure(0.7 + 1.45 * lines, f"{model}: ranks of the truth in {replicates} replicates")
    for i, (verdict, ranks) in enumerate(panels, 1):
        axes = figure.add_subplot(lines, across, i)
        colour = BLUE if verdict.verdict == "pass" else ORANGE
        axes.axhspan(*expected_band(replicates), color=FAINT, linewidth=0)
        axes.axhline(replicates / BINS, color=GREY, linewidth=0.6, linestyle="--")
        axes.stairs(
            histogram(ranks), np.linspace(0, DRAWS + 1, BINS + 1), color=colour, linewidth=1.3, zorder=3
        )
        axes.set_title(f"{verdict.parameter}: {verdict.verdict}", loc="left")
        axes.set(xlim=(0, DRAWS + 1), xticks=[0, 50, 100])
        axes.set_ylim(bottom=0)
        axes.locator_params(axis="y", nbins=4, integer=True)
    footnote(
        figure,
        "Each bar of a correct model falls in the grey band 99% of the "
        "time. Verdicts allow for multiple testing.",
    )
    return figure
