"""One study's figures for each of its analyses."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...analyses.method import Analysis
from ...analyses.prose import words
from ...methods.arrays import Floats
from ...methods.table import Table
from ...store.density import density
from ...store.layout import study_folder
from ...store.rows import Row
from .. import wording
from ..view import RunView
from .marks import EffectAxis, prior_and_after, shaded
from .plane import plane_figure
from .style import GREY, ORANGE, footnote, new_figure
from .trace import trace_figure

Draws = dict[str, dict[str, Floats]]  # model → column → values
_HEIGHT = 0.72  # of a density, as a share of its line


def study_figures(view: RunView, study: str) -> Iterator[tuple[str, Figure]]:
    folder, table = study_folder(study), view.tables[study]
    for name, analysis in view.config.analyses.items():
        if not any(row.has_interval for row in view.results[name].get(study, ())):
            continue
        draws = _read_draws(view, name, study)
        yield f"{folder}/{analysis.method}_{name}", _analysis_figure(view, name, study, draws)
        traces = {
            f"log OR, {model}": (each["chain"], each["iteration"], np.log(each["OR"]))
            for model, each in draws.items()
            if "chain" in each
        }
        if traces:
            yield f"{folder}/trace_{name}", trace_figure(f"{study}: {name}", traces)
    if isinstance(table, Table) and any(table.cells[:2]) and any(table.cells[2:]):
        yield f"{folder}/se_sp_plane", plane_figure(study, table)


def _read_draws(view: RunView, analysis: str, study: str) -> Draws:
    table = view.draws_table(analysis, study)
    models = np.array(table["model"].to_pylist())
    columns = {name: table[name].to_numpy() for name in table.column_names[3:]}
    return {
        model: {name: values[models == model] for name, values in columns.items()}
        for model in dict.fromkeys(models.tolist())
    }


def _analysis_figure(view: RunView, name: str, study: str, draws: Draws) -> Figure:
    """Any bias parameters, above a line for each model."""
    analysis, main = view.config.analyses[name], view.main_pair(name, study)[1]
    own = view.results[name][study]
    measure = main.measure if main.has_interval else next(row.measure for row in own if row.has_interval)
    rows = [row for row in own if row.measure == measure]
    rows += filter(None, [view.observed(study, measure)])
    panels = _parameter_panels(analysis.prior_draws(view.built(name, study))) if draws else {}
    lines, height = math.ceil(len(panels) / 4), 1.5 + 0.3 * len(rows) + 0.4 * len(draws)
    figure = new_figure(height + 1.35 * lines, f"{study}: {analysis.label} ({view.title(name)})")
    bottom: Any = figure
    if panels:
        grid = figure.add_gridspec(2, 1, height_ratios=[1.35 * lines, height - 0.4])
        top, bottom = figure.add_subfigure(grid[0]), figure.add_subfigure(grid[1])
        kept = next(iter(draws.values()))
        for i, (title, (column, prior)) in enumerate(panels.items(), 1):
            axes = top.add_subplot(lines, min(len(panels), 4), i)
            prior_and_after(axes, title, prior, kept[column], ("Prior", "Possible draws"))
        top.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=2)
    _model_lines(bottom.subplots(), analysis, rows, {model: each[measure] for model, each in draws.items()})
    if flags := sorted({flag for row in rows for flag in row.marks}):
        footnote(figure, f"† Flagged ({', '.join(flags)}): see the note in summary.csv.")
    return figure


def _parameter_panels(priors: dict[str, Floats]) -> dict[str, tuple[str, Floats]]:
    """Title → column and prior. A parameter that is the same in both groups has one panel."""
    panels: dict[str, tuple[str, Floats]] = {}
    for column, drawn in priors.items():
        if twin := next((title for title, (_, other) in panels.items() if other is drawn), None):
            panels[column.partition("_")[0] + " (both groups)"] = panels.pop(twin)
        else:
            panels[words(column)] = column, drawn
    return panels


def _model_lines(axes: Axes, analysis: Analysis, rows: list[Row], draws: dict[str, Floats]) -> None:
    """Each model's interval under its density, with the prior and the reference models outlined over that."""
    models = wording.models()
    tails = [end for values in draws.values() for end in np.quantile(values, [0.002, 0.998])]
    axis = EffectAxis.around(
        rows[0].measure, [*tails, *(end for row in rows for end in (row.lower, row.upper))]
    )
    curves = {model: density(axis.position(values)) for model, values in draws.items()}
    curves = {model: (x, _HEIGHT * y / y.max(initial=1e-300)) for model, (x, y) in curves.items()}
    references = [model for model in curves if models[model].reference]
    heights = (-np.cumsum([1.0 if row.model in curves else 0.45 for row in rows])).tolist()
    for row, base in zip(rows, heights, strict=True):
        place: dict[str, Any] = {"transform": axes.get_yaxis_transform(), "va": "center", "fontsize": 8}
        axes.text(-0.02, base, models[row.model].label, ha="right", **place)
        axes.text(1.02, base, wording.interval(row) + (" †" if row.flags else ""), **place)
        if models[row.model].is_range and row.has_interval:
            axes.axvspan(
                *np.clip(axis.position([row.lower, row.upper]), axis.low, axis.high),
                color="#f0f0f0",
                zorder=0,
            )
        if row.model not in curves:
            continue
        base += 0.09  # clear of the interval
        shaded(axes, *curves[row.model], base)
        if analysis.effect_prior:
            (mean, sd), grid = analysis.effect_prior, np.linspace(axis.low, axis.high, 200)
            prior = _HEIGHT * np.exp(-0.5 * ((grid - mean) / sd) ** 2)
            axes.plot(grid, base + prior, color=GREY, linewidth=0.6, label="Prior")
        for model, colour, dash in zip(reversed(references), (ORANGE, GREY), (":", "--"), strict=False):
            if model != row.model:
                x, y = curves[model]
                axes.plot(x, base + y, color=colour, linestyle=dash, label=models[model].label)
    axis.results(axes, rows, heights)
    axis.apply(axes, 3.6)
    axes.set_ylim(heights[-1] - 0.3, 0)
    if legend := {label: handle for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)}:
        title = "Densities are drawn to the same height"
        axes.legend(
            legend.values(), legend, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=4, title=title
        )
