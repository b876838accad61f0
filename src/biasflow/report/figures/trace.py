"""Trace plots of a Stan fit."""

import math

import numpy as np
from matplotlib.figure import Figure

from ...methods.arrays import Floats
from .style import BLUE, GREEN, GREY, ORANGE, footnote, new_figure

_SHOWN = 250  # draws of each chain


def trace_figure(
    title: str, panels: dict[str, tuple[Floats, Floats, Floats]], divergent: Floats | None = None
) -> Figure:
    """Each panel is (chain, iteration, value). `divergent` holds the iterations that diverged."""
    lines = math.ceil(len(panels) / 2)
    figure = new_figure(0.7 + 1.15 * lines, f"{title}: traces")
    for i, (name, (chain, iteration, value)) in enumerate(panels.items(), 1):
        axes = figure.add_subplot(lines, min(len(panels), 2), i)
        for k, number in enumerate(np.unique(chain)):
            own = np.flatnonzero(chain == number)
            own = own[:: max(len(own) // _SHOWN, 1)]
            axes.plot(
                iteration[own], value[own], color=(BLUE, ORANGE, GREEN, GREY)[k % 4], linewidth=0.4, alpha=0.8
            )
        if divergent is not None and len(divergent):
            axes.plot(
                divergent, np.zeros(len(divergent)), "|", color="black", transform=axes.get_xaxis_transform()
            )
        axes.set_title(name, loc="left")
        axes.locator_params(nbins=4)
        axes.margins(x=0)
    footnote(
        figure,
        "Iterations after warm-up, thinned; one line for each chain."
        + (" Ticks mark divergences." if divergent is not None and len(divergent) else ""),
    )
    return figure
