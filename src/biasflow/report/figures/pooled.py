"""Figures of a pooled result: its steps, each study's influence, and the significance funnel."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from scipy import special

from ...store.review_rows import FunnelPoint
from .. import wording
from ..questions import Questions
from ..view import RunView
from .marks import EffectAxis
from .style import BLUE, GREY, ORANGE, PALE, fitted, footnote, new_figure

_MOST_LEFT_OUT = 25
_WIDTH = 5.0  # inches, so that it can still be read on a phone


def pooled_figures(view: RunView, analysis: str) -> Iterator[tuple[str, Figure]]:
    if not view.main_pool(analysis):
        return
    asked, folder = Questions(view, analysis), f"figures/pooled/{analysis}"
    if asked.steps:
        yield f"{folder}/steps", _steps(asked)
    if any(asked.as_row(row).has_interval for row in asked.influence):
        yield f"{folder}/influence", _influence(asked)
    if points := view.review_rows(FunnelPoint, analysis, measure=asked.answer.measure):
        yield f"{folder}/funnel", _funnel(asked, points)


def _steps(asked: Questions) -> Figure:
    rows = [asked.as_row(step) for step in asked.steps]
    axis = EffectAxis.around(asked.answer.measure, (end for row in rows for end in (row.lower, row.upper)))
    figure = new_figure(1.45 + 0.52 * len(rows), asked.title, _WIDTH)
    axes = figure.subplots()
    axis.apply(axes, _WIDTH - 0.3)
    axes.set_ylim(len(rows) - 0.6, -0.7)
    place: dict[str, Any] = {"transform": axes.get_yaxis_transform(), "va": "center", "fontsize": 9}
    place["bbox"] = {"facecolor": "white", "linewidth": 0, "pad": 1}
    for y, (step, row) in enumerate(zip(asked.steps, rows, strict=True)):
        last = y == len(rows) - 1
        weight, flag = ("bold", " †" if asked.answer.flags else "") if last else ("normal", "")
        label = f"{'Corrected' if y == 1 else 'And'} for {step.bias}" if step.bias else step.label
        axes.text(
            0, y - 0.4, fitted(label, 40 if last else 44, 2), linespacing=0.95, fontweight=weight, **place
        )
        axes.text(1, y - 0.4, wording.interval(row) + flag, ha="right", fontweight=weight, **place)
        if last and row.has_interval:
            axis.diamond(axes, row, y, 0.17)
        else:
            axis.results(axes, [row._replace(model="observed") if y == 0 else row], [y])
    flagged = f" † Flagged: {', '.join(asked.answer.marks)}." if asked.answer.flags else ""
    note = asked.view.config.analyses[asked.name].steps_note
    footnote(figure, f"The pooled result, with {asked.view.level} intervals. {note}{flagged}")
    return figure


def _influence(asked: Questions) -> Figure:
    whole, known = asked.answer, [row for row in asked.influence if asked.as_row(row).has_interval]
    axis = EffectAxis.around(
        whole.measure, (end for row in (whole, *map(asked.as_row, known)) for end in (row.lower, row.upper))
    )
    moves = np.abs(axis.position([row.estimate for row in known]) - axis.position(whole.estimate))
    shown = sorted((known[i] for i in np.argsort(-moves)[:_MOST_LEFT_OUT]), key=lambda row: row.estimate)
    rows, labels = [*map(asked.as_row, shown), whole], [*(fitted(row.left_out, 22) for row in shown), "None"]
    figure = new_figure(1.45 + 0.19 * len(rows), f"{asked.title}: without each study", 6)
    axes = figure.subplots()
    axis.apply(axes, 2.8)
    axes.set_ylim(len(rows) - 0.3, -1.4)
    axes.axvspan(*axis.position([whole.lower, whole.upper]), color=PALE, alpha=0.35, linewidth=0)
    axes.axvline(axis.position(whole.estimate), color=BLUE, linewidth=0.6)
    axis.results(axes, rows[:-1], range(len(shown)))
    axis.diamond(axes, whole, len(shown))
    place: dict[str, Any] = {"transform": axes.get_yaxis_transform(), "va": "center", "fontsize": 8}
    axes.text(-0.03, -1, "Left out", ha="right", fontweight="bold", **place)
    for y, (label, row) in enumerate(zip(labels, rows, strict=True)):
        axes.text(-0.03, y, label, ha="right", **place)
        axes.text(1.03, y, wording.interval(row), **place)
    some = (
        f" These are the {len(shown)} of {len(known):,} that move it most." if len(known) > len(shown) else ""
    )
    footnote(
        figure, f"The corrected pool and its {asked.view.level} interval. The band is the whole pool's.{some}"
    )
    return figure


def _funnel(asked: Questions, points: list[FunnelPoint]) -> Figure:
    effect, error, affirmative = np.array([point[2:] for point in points], float).T
    natural = effect if asked.answer.measure == "RD" else np.exp(effect)
    axis, bottom = EffectAxis.around(asked.answer.measure, natural), 1.08 * error.max()
    figure = new_figure(4.0, f"{asked.title}: significance funnel", _WIDTH)
    axes = figure.subplots()
    axis.apply(axes, _WIDTH - 0.9)
    axes.set(ylim=(bottom, 0), ylabel="Standard error")
    axes.yaxis.set_major_locator(MaxNLocator(5))
    axes.spines["left"].set_visible(True)
    settings: Any = asked.view.config.analyses[asked.name]
    edge = special.ndtri(0.975) * (1 if settings.publication_bias.favours == "above" else -1)
    axes.plot([0, edge * bottom], [0, bottom], color=GREY, linewidth=0.8, label="p = 0.05")
    size = 4.5 if len(points) < 200 else 2
    for chosen, label, colour, marker in (
        (affirmative == 1, "Affirmative", ORANGE, "^"),
        (affirmative == 0, "Other", BLUE, "o"),
    ):
        x = np.clip(effect[chosen], axis.low, axis.high)
        axes.plot(
            x,
            error[chosen],
            marker,
            color=colour,
            markersize=size,
            alpha=0.8,
            label=f"{label} ({chosen.sum():,})",
        )
    figure.legend(loc="outside right center")
    footnote(figure, "Results as reported. An affirmative one is significant in the favoured direction.")
    return figure
