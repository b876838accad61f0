"""One study's figures for each of its analyses."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...inputs.config.analyses import Bayes, Psa
from ...inputs.config.fields import two_parameters
from ...methods.arrays import Floats
from ...methods.psa.chain import draw_chain, parameter_names
from ...methods.table import Table
from ...store.layout import study_folder
from .. import findings, wording
from ..view import Row, RunView, find
from .marks import EffectAxis, density, prior_and_after, shaded
from .plane import plane_figure
from .style import GREY, ORANGE, footnote, new_figure
from .trace import trace_figure

Draws = dict[str, dict[str, Floats]]  # model → column → values


def study_figures(view: RunView, study: str) -> Iterator[tuple[str, Figure]]:
    folder, table = study_folder(study), view.tables[study]
    for name, analysis in view.config.analyses.items():
        if not any(row.has_interval for row in view.results[name].get(study, ())):
            continue
        draws = _read_draws(view, name, study)
        figure = {"bayes": _posteriors, "psa": _psa, "bounds": _bounds}[analysis.method](
            view, name, study, draws
        )
        rows = view.results[name][study]
        if flags := sorted({flag for row in rows for flag in findings.marks(row)}):
            footnote(figure, f"† Flagged ({', '.join(flags)}): see the note in summary.csv.")
        yield f"{folder}/{analysis.method}_{name}", figure
        if isinstance(analysis, Bayes) and analysis.sampler == "stan":
            panels = {
                f"log OR, {model}": (each["chain"], each["iteration"], np.log(each["OR"]))
                for model, each in draws.items()
            }
            yield f"{folder}/trace_{name}", trace_figure(f"{study}: {name}", panels)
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


def _axis(measure: str, rows: list[Row], draws: Draws) -> EffectAxis:
    tails = [end for each in draws.values() for end in np.quantile(each[measure], [0.002, 0.998])]
    return EffectAxis.around(measure, [*tails, *(end for row in rows for end in (row.lower, row.upper))])


def _label_lines(axes: Axes, rows: list[Row], heights: list[float]) -> None:
    """Each line's model on the left, and its figures on the right."""
    for row, y in zip(rows, heights, strict=True):
        for x, side, text in (
            (-0.02, "right", wording.MODELS[row.model]),
            (1.02, "left", wording.interval(row) + " †" * bool(row.flags)),
        ):
            axes.text(x, y, text, transform=axes.get_yaxis_transform(), ha=side, va="center", fontsize=8)


def _posteriors(view: RunView, name: str, study: str, draws: Draws) -> Figure:
    analysis, _ = view.settings_for(name, study)
    assert isinstance(analysis, Bayes)
    rows = [*view.results[name][study], view.results["observed"][study][0]]
    axis = _axis("OR", rows, draws)
    figure = new_figure(1.6 + 0.6 * len(rows), f"{study}: corrected odds ratio ({name})")
    axes = figure.subplots()
    curves = {model: density(np.log(each["OR"]), axis.low, axis.high) for model, each in draws.items()}
    mean, sd = two_parameters(analysis.priors.log_or)
    grid = np.linspace(axis.low, axis.high, 200)
    references = [("Prior", (grid, np.exp(-0.5 * ((grid - mean) / sd) ** 2)), GREY, "-", 0.6)]
    references += [
        (wording.MODELS[m], curves[m], colour, dash, 1.0)
        for m, colour, dash in (("crude", GREY, "--"), ("fixed", ORANGE, ":"))
        if m in curves
    ]
    heights = [-float(i) for i in range(len(rows) - 1)] + [1.5 - len(rows)]
    for row, base in zip(rows, heights, strict=True):
        if row.model in curves:
            x, y = curves[row.model]
            shaded(axes, x, 0.78 * y / y.max(initial=1e-300), base, "Posterior")
            for label, (x, y), colour, dash, width in references:
                if label != wording.MODELS[row.model]:
                    peak = 1 if label == "Prior" else y.max(initial=1e-300)
                    axes.plot(
                        x, base + 0.78 * y / peak, color=colour, linestyle=dash, linewidth=width, label=label
                    )
    axis.results(axes, rows, heights)
    _label_lines(axes, rows, heights)
    axis.apply(axes, 3.8)
    axes.set_ylim(heights[-1] - 0.3, 0.85)
    _legend(axes, "Densities are drawn to the same height")
    return figure


def _legend(axes: Axes, title: str | None = None) -> None:
    handles, labels = axes.get_legend_handles_labels()
    if unique := dict(zip(labels, handles, strict=True)):
        axes.legend(
            unique.values(),
            unique,
            loc="lower center",
            bbox_to_anchor=(0.5, 1),
            ncols=4,
            title=title,
            title_fontsize=7.5,
        )


def _over_intervals(
    axes: Axes, measure: str, rows: list[Row], draws: Draws, filled: str, outlined: str
) -> None:
    """Two models' densities, above the intervals of all the rows."""
    axis = _axis(measure, rows, draws)
    for model, each in draws.items():
        x, y = density(axis.position(each[measure]), axis.low, axis.high)
        y = y / y.max(initial=1e-300)
        if model == filled:
            shaded(axes, x, y, label=wording.MODELS[model])
        elif model == outlined:
            axes.plot(x, y, color=ORANGE, linestyle="--", label=wording.MODELS[model], zorder=3)
    heights = [-0.16 * (i + 1) for i in range(len(rows))]
    axis.results(axes, rows, heights)
    _label_lines(axes, rows, heights)
    axis.apply(axes, 3.6)
    axes.set_ylim(heights[-1] - 0.12, 1.05)
    _legend(axes, "Densities are drawn to the same height")


def _psa(view: RunView, name: str, study: str, draws: Draws) -> Figure:
    analysis, priors = view.settings_for(name, study)
    assert isinstance(analysis, Psa)
    observed, main = view.main_pair(name, study)
    rows = [row for row in (observed, *view.results[name][study]) if row and row.measure == main.measure]
    values = draw_chain(analysis.build(priors), np.random.default_rng(0), 20_000)
    panels: dict[str, tuple[str, Floats]] = {}
    for column, (step, key) in parameter_names(values).items():
        drawn = values[step][key]
        twin = next((title for title, (_, other) in panels.items() if other is drawn), None)
        if twin:  # not differential: one panel serves both groups
            panels[column.partition("_")[0] + " (both groups)"] = panels.pop(twin)
        elif np.ndim(drawn):
            panels[column] = column, drawn
    lines = math.ceil(len(panels) / 4)
    figure = new_figure(
        3.3 + 1.15 * lines + 0.25 * bool(lines), f"{study}: probabilistic bias analysis ({name})"
    )
    bottom: Any = figure
    if lines:
        grid = figure.add_gridspec(2, 1, height_ratios=[1.15 * lines + 0.25, 3])
        top, bottom = figure.add_subfigure(grid[0]), figure.add_subfigure(grid[1])
        kept = next(iter(draws.values()))
        for i, (title, (column, prior)) in enumerate(panels.items(), 1):
            axes = top.add_subplot(lines, min(len(panels), 4), i)
            prior_and_after(axes, title.replace("_", " "), prior, kept[column], ("Prior", "Possible draws"))
        top.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=2)
    _over_intervals(bottom.subplots(), main.measure, rows, draws, "total", "systematic")
    return figure


def _bounds(view: RunView, name: str, study: str, draws: Draws) -> Figure:
    rows = [*view.results[name][study], view.results["observed"][study][0]]
    figure = new_figure(3.9, f"{study}: identification region and posteriors ({name})")
    axes = figure.subplots()
    _over_intervals(axes, "OR", rows, draws, "posterior", "limiting_posterior")
    if (region := find(rows, "region", "OR")) and region.has_interval:
        ends = np.clip(np.log(np.clip([region.lower, region.upper], 1e-300, 1e300)), *axes.get_xlim())
        axes.fill_between(ends, -0.16, 1.05, color="#f0f0f0", linewidth=0, zorder=0)
    return figure
