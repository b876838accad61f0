"""Forest plots of one analysis: observed beside corrected."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from ...analyses import prose
from ...store.rows import Row
from .. import wording
from ..view import RunView, find
from .marks import EffectAxis
from .style import BLUE, GREY, PALE, WIDTH, columns_of, fitted, footnote, new_figure

MOST_PAGED = 120  # studies; beyond that, a run draws one overview, and the pages on request
_LINES = 48  # on a page
_LINE = 0.175  # inches
_LETTER = 0.068


@dataclass(frozen=True)
class _Block:
    """A study or a pool, with a line for each of its results."""

    label: str
    rows: list[Row]
    pooled: bool = False


def forest_figures(view: RunView, analysis: str, all_pages: bool) -> Iterator[tuple[str, Figure]]:
    studies = view.results[analysis]
    analysed = [study for study, rows in studies.items() if not rows[0].stopped]
    if len(studies) <= view.config.figures.per_study_up_to or all_pages:
        present = {row.measure for study in analysed for row in studies[study]}
    else:
        present = {view.main_pair(analysis, study)[1].measure for study in analysed}
    present |= {row.measure for row in view.main_pool(analysis)}
    for measure in filter(present.__contains__, wording.MEASURES):
        blocks, pools = _study_blocks(view, analysis, measure), _pooled_blocks(view, analysis, measure)
        axis = EffectAxis.around(
            measure, (end for block in blocks + pools for row in block.rows for end in (row.lower, row.upper))
        )
        stem, title = (
            f"figures/forest_{analysis}_{measure}",
            f"{view.title(analysis)}: {view.config.analyses[analysis].label}",
        )
        if len(blocks) > MOST_PAGED:
            yield f"{stem}_overview", _overview(view, analysis, title, blocks, pools[-1:], axis)
        if len(blocks) <= MOST_PAGED or all_pages:
            pages = list(_paginate(blocks + pools))
            for number, page in enumerate(pages, 1):
                if len(pages) == 1:
                    yield stem, _page(title, page, axis, view.level)
                else:
                    heading = f"{title} (page {number} of {len(pages)})"
                    yield (
                        f"{stem}_page{number:0{len(str(len(pages)))}}",
                        _page(heading, page, axis, view.level),
                    )


def _study_blocks(view: RunView, analysis: str, measure: str) -> list[_Block]:
    studies, method = view.results[analysis], view.config.analyses[analysis]
    models = list(method.model_names)
    if len(studies) * (1 + len(models)) > _LINES - 12:
        models = [
            name for name in models if name == method.headline or method.known_models[name].always_shown
        ]
    pooled, blocks = {row.study for row in view.members(analysis, measure) if not row.left_out}, []
    for study, rows in studies.items():
        # With a rare outcome, a study can be in the pool of another ratio than its own.
        lacks = study in pooled and not find(rows, method.headline, measure)
        own = view.main_pair(analysis, study)[1].measure if lacks else measure
        if corrected := [row for model in models if (row := find(rows, model, own))]:
            observed = view.observed(study, own)
            label = (
                study if observed is None or observed.measure == measure else f"{study} ({observed.measure})"
            )
            label += " (not pooled)" if pooled and study not in pooled else ""
            blocks.append(_Block(label, [observed, *corrected] if observed else corrected))
    return blocks


def _pooled_blocks(view: RunView, analysis: str, measure: str) -> list[_Block]:
    """The subgroups, then all the studies."""
    pools = sorted(view.pools[analysis], key=lambda rows: not rows[0].subgroup)
    return [
        _Block(
            f"Pooled: {rows[0].subgroup}".removesuffix(": ") + f" (k={rows[0].studies:,})", rows, pooled=True
        )
        for rows in pools
        if rows[0].measure == measure
    ]


def _paginate(blocks: list[_Block]) -> Iterator[list[_Block]]:
    page: list[_Block] = []
    for block in blocks:
        if sum(len(each.rows) + 0.35 for each in [*page, block]) > _LINES + 4:
            yield page
            page = []
        page.append(block)
    yield page


def _page(title: str, blocks: list[_Block], axis: EffectAxis, level: str) -> Figure:
    rows = [row for block in blocks for row in block.rows]
    flags = sorted({flag for row in rows if row.has_interval or row.flags for flag in row.marks})
    pooled = any(block.pooled for block in blocks)
    files = "summary.csv or pooled.csv" if pooled else "summary.csv"
    notes = [f"† Flagged ({', '.join(flags)}): see the note in {files}."] if flags else []
    if pooled:
        notes.append(
            "Diamonds pool k studies by random effects; any dotted line is the corrected prediction interval."
        )
    notes = fitted(" ".join(notes), 118, 4).splitlines()
    heading = fitted(title, 72, 2)
    lines = len(rows) + 0.35 * len(blocks)
    top, bottom = 0.4 + 0.17 * len(heading.splitlines()), 0.5 + 0.13 * len(notes)
    height = top + lines * _LINE + bottom
    figure = Figure(figsize=(WIDTH, height))
    widths = [columns_of(block.label) + 1 for block in blocks if not block.pooled or len(blocks) == 1]
    label_columns = int(min(max([18 if pooled else 9, *widths]), 25))
    model_x = 0.2 + _LETTER * label_columns
    left = model_x + 0.1 + 0.062 * max(len(wording.models()[row.model].label) for row in rows)
    right = WIDTH - 0.3 - 0.066 * max(19, *(len(wording.interval(row)) for row in rows))
    axes = figure.add_axes((left / WIDTH, bottom / height, (right - left) / WIDTH, lines * _LINE / height))
    axis.apply(axes, right - left)
    axes.set_ylim(lines, 0)
    axes.patch.set_visible(False)

    def write(x: float, line: float, text: str, **own: Any) -> None:
        style: dict[str, Any] = {"va": "center", "fontsize": 8, **own}
        figure.text(x / WIDTH, 1 - (top + line * _LINE) / height, text, **style)

    figure.text(0.08 / WIDTH, 1 - 0.08 / height, heading, va="top", fontsize=10, fontweight="bold")
    figure.text(0.08 / WIDTH, 0.06 / height, "\n".join(notes), va="bottom", fontsize=7, color=GREY)
    write(0.08, -0.6, "Study", fontweight="bold")
    write(WIDTH - 0.2, -0.6, f"{axis.measure} ({level} interval)", ha="right", fontweight="bold")
    start, plain_rows, heights = 0.0, [], []
    for i, block in enumerate(blocks):
        size = len(block.rows) + 0.35
        if i % 2 == 0:
            corner = 0, 1 - (top + (start + size) * _LINE) / height
            figure.add_artist(
                Rectangle(corner, 1, size * _LINE / height, color="#f3f3f3", linewidth=0, zorder=-1)
            )
        weight = "bold" if block.pooled else "normal"
        label = fitted(block.label, label_columns - (2 if block.pooled else 0), len(block.rows))
        write(0.08, start + 0.33, label, va="top", fontweight=weight)
        for row, y in zip(block.rows, start + 0.675 + np.arange(len(block.rows)), strict=True):
            colour = GREY if row.model == "observed" else "black"
            write(model_x, y, wording.models()[row.model].label, fontsize=7.5, color=GREY)
            write(WIDTH - 0.2, y, wording.interval(row), ha="right", color=colour)
            if row.flags:
                write(WIDTH - 0.17, y, "†")
            if not block.pooled:
                plain_rows.append(row)
                heights.append(y)
            elif row.has_interval:
                axis.diamond(axes, row, y)
        if block.pooled and block.rows[-1].has_interval:
            reach = axis.position([block.rows[-1].prediction_lower, block.rows[-1].prediction_upper])
            axes.plot(reach, [start + size - 0.675] * 2, color=BLUE, linestyle=":", linewidth=1)
        start += size
    axis.results(axes, plain_rows, heights)
    return figure


def _overview(
    view: RunView, analysis: str, title: str, blocks: list[_Block], pools: list[_Block], axis: EffectAxis
) -> Figure:
    """Every study as a hairline, in the order of the observed estimates."""
    model = view.config.analyses[analysis].headline
    pairs = [
        (block.rows[0], next((row for row in block.rows if row.model == model), None)) for block in blocks
    ]
    shown = sorted(((a, b) for a, b in pairs if b and b.has_interval), key=lambda pair: pair[0].estimate)
    figure = new_figure(6.0, f"{title}, {prose.studies(len(blocks))}")
    size, y = max(len(shown), 1), np.arange(len(shown)).tolist()
    width = min(1.0, max(200 / size, 0.15))
    for side, axes in enumerate(figure.subplots(1, 2)):
        rows = [pair[side] for pair in shown]
        axis.apply(axes, 3.2)
        axes.set_title("Observed" if side == 0 else f"Corrected ({wording.models()[model].label.lower()})")
        axis.intervals(axes, rows, y, PALE if side else "#c4c4c4", width, arrows=False)
        # Dots as one path of tiny strokes: thousands of markers would make the file slow to draw and open.
        medians = axis.position([row.estimate for row in rows])[:, None] + [0, 1e-4, np.nan]
        axes.plot(
            medians.ravel(), np.repeat(y, 3), color=BLUE if side else GREY, solid_capstyle="round", snap=False
        )
        axes.set_ylim(-size * (0.12 if pools else 0.02), size * 1.01)
        for row in [pool.rows[-side] for pool in pools if pool.rows[-side].has_interval]:
            axis.diamond(axes, row, -0.04 * size, 0.018 * size)
            text = f"Pooled {wording.interval(row)}{' †' if row.flags else ''}"
            axes.text(
                0.5, 0.012, text, transform=axes.transAxes, ha="center", backgroundcolor="white", fontsize=8
            )
    flagged = sum(bool(corrected.flags) for _, corrected in shown)
    footnote(
        figure,
        f"Each line is a study's {view.level} interval, in the order of the observed "
        f"estimates; one that meets the edge runs beyond it. "
        f"{flagged:,} corrected results are flagged, and "
        f"{len(blocks) - len(shown):,} studies have no estimate.",
    )
    return figure
