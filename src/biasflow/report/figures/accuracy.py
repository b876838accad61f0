"""Figures of a source of accuracy."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from scipy import special

from ...methods.accuracy import AccuracyPrior, LinkMargin
from ...methods.arrays import Floats
from ..view import RunView
from .marks import prior_and_after
from .style import BLUE, GREY, ORANGE, PALE, fitted, new_figure
from .trace import trace_figure

_PER_PAGE = 56


def accuracy_figures(view: RunView, name: str) -> Iterator[tuple[str, Figure]]:
    """Which figures a source gets follows from the tables that it stored."""
    folder, draws, level = f"figures/accuracy/{name}", _columns(view, name, "draws"), view.config.level
    title = view.config.accuracy[name].title or name
    if "chain" not in draws:
        yield (
            f"{folder}/prior",
            _panels(f"{title}: stated prior", {"Sensitivity": draws["se"], "Specificity": draws["sp"]}, {}),
        )
        return
    chain, iteration, divergent = (draws.pop(key) for key in ("chain", "iteration", "divergent"))
    studies = view.source_rows(name, "validation")
    if studies and "mean_se" in draws:
        yield f"{folder}/sroc", _sroc(title, view.prior(name), studies, draws, level)
        del draws["se"], draws["sp"]
    for start in range(0, len(studies), _PER_PAGE):
        page = f"_page{start // _PER_PAGE + 1}" if start else ""
        yield (
            f"{folder}/paired_forest{page}",
            _paired_forest(title, studies[start : start + _PER_PAGE], level),
        )
    if view.source_rows(name, "prior_draws"):
        priors = _columns(view, name, "prior_draws")
        yield f"{folder}/prior_posterior", _panels(f"{title}: prior and posterior", draws, priors)
    traces = {key: (chain, iteration, values) for key, values in draws.items()}
    yield f"{folder}/trace", trace_figure(title, traces, iteration[divergent > 0])


def _columns(view: RunView, name: str, table_name: str) -> dict[str, Floats]:
    table = view.accuracy_table(name, table_name)
    return {column: table[column].to_numpy() for column in table.column_names}


def _panels(title: str, draws: dict[str, Floats], priors: dict[str, Floats]) -> Figure:
    across = min(len(draws), 3)
    lines = math.ceil(len(draws) / across)
    figure = new_figure(0.8 + 1.2 * lines, title, 5.2)
    for i, (name, values) in enumerate(draws.items(), 1):
        axes = figure.add_subplot(lines, across, i)
        prior_and_after(axes, name, priors.get(name), values, ("Prior", "Posterior"))
    if priors:
        figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=2)
    return figure


def _sroc(
    name: str, prior: AccuracyPrior, studies: list[dict[str, Any]], draws: dict[str, Floats], level: float
) -> Figure:
    assert isinstance(prior.se, LinkMargin)
    se_margin, sp_margin = (LinkMargin(0, 1, prior.se.link, each.limits) for each in (prior.se, prior.sp))

    def in_roc_space(eta: Floats) -> tuple[Floats, Floats]:
        return sp_margin.at(eta[1])[1], se_margin.at(eta[0])[0]

    means = np.array([draws["mean_se"], draws["mean_sp"]])
    centre, cross = np.median(means, axis=1)[:, None], np.mean(draws["rho"] * draws["sd_se"] * draws["sd_sp"])
    between = np.array([[np.mean(draws["sd_se"] ** 2), cross], [cross, np.mean(draws["sd_sp"] ** 2)]])
    angle = np.linspace(0, 2 * np.pi, 200)
    circle = math.sqrt(-2 * math.log(1 - level)) * np.array([np.cos(angle), np.sin(angle)])
    confidence, prediction = (
        in_roc_space(centre + np.linalg.cholesky(each) @ circle)
        for each in (np.cov(means), np.cov(means) + between)
    )
    figure = new_figure(5.0, f"{name}: summary ROC", 4.8)
    axes = figure.subplots()
    axes.plot([0, 1], [0, 1], color="#bbbbbb", linewidth=0.6)
    axes.fill(*confidence, facecolor=PALE, edgecolor=BLUE, label=f"{100 * level:g}% confidence region")
    axes.plot(*prediction, color=BLUE, linestyle="--", label=f"{100 * level:g}% prediction region")
    tp, fn, fp, tn = np.array(
        [[row[cell] for row in studies] for cell in ("tp", "fn", "fp", "tn")], dtype=float
    )
    both = (tp + fn > 0) & (fp + tn > 0)
    if both.any():
        x, y, people = fp[both] / (fp + tn)[both], tp[both] / (tp + fn)[both], (tp + fn + fp + tn)[both]
        label = "Studies, by size" + ("" if both.all() else f" ({np.sum(~both)} give only one)")
        ring: dict[str, Any] = {"facecolor": "none", "edgecolor": GREY, "linewidth": 0.7, "clip_on": False}
        axes.scatter(x, y, 8 + 110 * people / people.max(), zorder=3, label=label, **ring)
        # Rutter and Gatsonis's curve, over the specificities that were seen.
        along = np.linspace(-6, 6, 400) * np.array(
            [[np.median(draws["sd_se"])], [-np.median(draws["sd_sp"])]]
        )
        curve_x, curve_y = in_roc_space(centre + along)
        seen = (curve_x >= x.min()) & (curve_x <= x.max())
        axes.plot(curve_x[seen], curve_y[seen], color="black", linewidth=0.9, label="Summary curve")
    axes.plot(
        *in_roc_space(centre), "D", color=ORANGE, mec="black", mew=0.5, zorder=4, label="Pooled accuracy"
    )
    axes.set(xlim=(0, 1), ylim=(0, 1), xlabel="1 − specificity", ylabel="Sensitivity", aspect="equal")
    figure.legend(loc="outside lower center", ncols=2)
    return figure


def _paired_forest(name: str, studies: list[dict[str, Any]], level: float) -> Figure:
    figure = new_figure(1.1 + 0.16 * len(studies), f"{name}: validation studies")
    y, tail = np.arange(len(studies)), (1 - level) / 2
    pairs = zip(
        figure.subplots(1, 2), (("tp", "fn", "Sensitivity"), ("tn", "fp", "Specificity")), strict=True
    )
    for axes, (hit, miss, title) in pairs:
        right, wrong = (
            np.array([row[cell] or (0 if row[hit] + row[miss] else np.nan) for row in studies], dtype=float)
            for cell in (hit, miss)
        )
        lower = np.where(right == 0, 0, special.betaincinv(right, wrong + 1, tail))
        upper = np.where(wrong == 0, 1, special.betaincinv(right + 1, wrong, 1 - tail))
        axes.hlines(y, lower, upper, color=BLUE, linewidth=1)
        axes.plot(right / (right + wrong), y, "s", color=BLUE, markersize=3.5, clip_on=False)
        axes.set(
            xlim=(0, 1),
            ylim=(len(studies) - 0.4, -0.6),
            xlabel=f"{title} ({100 * level:g}% interval)",
            yticks=[],
        )
        axes.spines["left"].set_visible(False)
        for row, height in zip(studies, y, strict=True):
            size = row[hit] + row[miss]
            place: dict[str, Any] = {"transform": axes.get_yaxis_transform(), "va": "center", "fontsize": 7.5}
            axes.text(1.04, height, f"{row[hit]}/{size}" if size else "–", color=GREY, **place)
            if hit == "tp":
                axes.text(-0.03, height, fitted(row["study"], 32), ha="right", **place)
    return figure
