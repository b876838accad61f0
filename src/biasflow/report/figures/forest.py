"""Forest plots of one analysis: observed beside corrected."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from .. import findings, wording
from ..view import Row, RunView, find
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
    pooled: dict[str, Any] | None = None


def forest_figures(view: RunView, analysis: str, all_pages: bool) -> Iterator[tuple[str, Figure]]:
    studies = view.results[analysis]
    analysed = [study for study, rows in studies.items() if rows[0].status != "skipped"]
    if len(studies) <= view.config.figures.per_study_up_to or all_pages:
        present = {row.measure for study in analysed for row in studies[study]}
    else:
        present = {view.main_pair(analysis, study)[1].measure for study in analysed}
    for measure in filter(present.__contains__, wording.MEASURES):
        blocks, pools = _study_blocks(view, analysis, measure), _pooled_blocks(view, analysis, measure)
        axis = EffectAxis.around(
            measure, (end for block in blocks + pools for row in block.rows for end in (row.lower, row.upper))
        )
        stem, title = (
            f"figures/forest_{analysis}_{measure}",
            f"{analysis}: {wording.METHODS[view.config.analyses[analysis].method]}",
        )
        if len(blocks) > MOST_PAGED:
            yield f"{stem}_overview", _overview(view, analysis, title, blocks, pools[-1:], axis)
        if len(blocks) <= MOST_PAGED or all_pages:
            pages = list(_paginate(blocks + pools))
            for number, page in enumerate(pages, 1):
                suffix, of = (
                    (f"_page{number:0{len(str(len(pages)))}}", f" (page {number} of {len(pages)})")
                    if len(pages) > 1
                    else ("", "")
                )
                yield stem + suffix, _page(title + of, page, axis, view.level)


def _study_blocks(view: RunView, analysis: str, measure: str) -> list[_Block]:
    studies, models = view.results[analysis], view.config.analyses[analysis].model_names
    if len(studies) * (1 + len(models)) > _LINES - 12:
        # A region is always shown with its posterior.
        models = ("region", "region_ci", "posterior") if "region" in models else (view.headline(analysis),)
    blocks = []
    for study, rows in studies.items():
        found = [
            find(view.results["observed"][study], "observed", measure),
            *(find(rows, model, measure) for model in models),
        ]
        if any(found[1:]):
            blocks.append(_Block(study, [row for row in found if row]))
    return blocks


def _pooled_blocks(view: RunView, analysis: str, measure: str) -> list[_Block]:
    """The subgroups, then all the studies."""
    groups: dict[str, list[dict[str, Any]]] = {}
    for row in sorted(view.pools[analysis], key=lambda row: not row["subgroup"]):
        if row["measure"] == measure:
            groups.setdefault(row["subgroup"], []).append(row)
    return [
        _Block(
            f"Pooled{': ' if name else ''}{name} (k={rows[0]['studies']:,})",
            [*map(Row.of, rows)],
            rows[-1],
        )
        for name, rows in groups.items()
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
    flags = sorted({flag for row in rows if row.has_interval or row.flags for flag in findings.marks(row)})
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
    label_columns = int(
        min(
            max(8, *(columns_of(block.label) for block in blocks if not block.pooled or len(blocks) == 1))
            + 1,
            25,
        )
    )
    label_columns = max(label_columns, 18 * any(block.pooled for block in blocks))
    model_x = 0.2 + _LETTER * label_columns
    left = model_x + 0.1 + 0.062 * max(len(_model_name(row)) for row in rows)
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
            figure.add_artist(
                Rectangle(
                    (0, 1 - (top + (start + size) * _LINE) / height),
                    1,
                    size * _LINE / height,
                    color="#f3f3f3",
                    linewidth=0,
                    zorder=-1,
                )
            )
        weight = "bold" if block.pooled else "normal"
        write(
            0.08,
            start + 0.33,
            fitted(block.label, label_columns - 2 * bool(block.pooled), len(block.rows)),
            va="top",
            fontweight=weight,
        )
        for row, y in zip(block.rows, start + 0.675 + np.arange(len(block.rows)), strict=True):
            colour = GREY if row.model == "observed" else "black"
            write(model_x, y, _model_name(row), fontsize=7.5, color=GREY)
            write(WIDTH - 0.2, y, wording.interval(row), ha="right", color=colour)
            if row.flags:
                write(WIDTH - 0.17, y, "†")
            if not block.pooled:
                plain_rows.append(row)
                heights.append(y)
            elif row.has_interval:
                axis.diamond(axes, row, y)
        if block.pooled and block.rows[-1].has_interval:
            reach = axis.position([block.pooled["prediction_lower"], block.pooled["prediction_upper"]])
            axes.plot(reach, [start + size - 0.675] * 2, color=BLUE, linestyle=":", linewidth=1)
        start += size
    axis.results(axes, plain_rows, heights)
    return figure


def _model_name(row: Row) -> str:
    return "Region interval" if row.model == "region_ci" else wording.MODELS[row.model]


def _overview(
    view: RunView, analysis: str, title: str, blocks: list[_Block], pools: list[_Block], axis: EffectAxis
) -> Figure:
    """Every study as a hairline, in the order of the observed estimates."""
    model = view.headline(analysis)
    pairs = [(block.rows[0], find(block.rows, model, axis.measure)) for block in blocks]
    shown = sorted(((a, b) for a, b in pairs if b and b.has_interval), key=lambda pair: pair[0].estimate)
    figure = new_figure(6.0, f"{title}, {wording.studies(len(blocks))}")
    size, y = max(len(shown), 1), np.arange(len(shown)).tolist()
    width = min(1.0, max(200 / size, 0.15))
    for side, axes in enumerate(figure.subplots(1, 2)):
        rows = [pair[side] for pair in shown]
        axis.apply(axes, 3.2)
        axes.set_title("Observed" if side == 0 else f"Corrected ({wording.MODELS[model].lower()})")
        axis.intervals(axes, rows, y, PALE if side else "#c4c4c4", width, arrows=False)
        # Dots as one path of tiny strokes: thousands of markers would make the file slow to draw and open.
        medians = axis.position([row.estimate for row in rows])[:, None] + [0, 1e-4, np.nan]
        axes.plot(
            medians.ravel(), np.repeat(y, 3), color=BLUE if side else GREY, solid_capstyle="round", snap=False
        )
        axes.set_ylim(-size * (0.12 if pools else 0.02), size * 1.01)
        for row in [pool.rows[-side] for pool in pools if pool.rows[-side].has_interval]:
            axis.diamond(axes, row, -0.04 * size, 0.018 * size)
            axes.text(
                0.5,
                0.012,
                f"Pooled {wording.interval(row)}{' †' if row.flags else ''}",
                transform=axes.transAxes,
                ha="center",
                backgroundcolor="white",
                fontsize=8,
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
