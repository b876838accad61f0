"""A methods paragraph, written from what really ran."""

from typing import Any

from ..analyses.prose import Citations, count, listed, selection, studies
from ..methods.estimates import Basis, Flag, percent
from ..methods.reported import ReportedEstimate
from . import wording
from .view import RunView

_SNAKEMAKE = (
    "Mölder F, Jablonski KP, Letcher B, et al. Sustainable data "
    "analysis with Snakemake. F1000Research 2021;10:33."
)
_EFFECTIVE = (
    "Hamling J, Lee P, Weitkunat R, Ambühl M. Facilitating meta-analyses by deriving relative effect and "
    "precision estimates for alternative comparisons from a set of estimates presented by exposure level or "
    "disease category. Stat Med 2008;27:954–970."
)
_E_VALUE = (
    "VanderWeele TJ, Ding P. Sensitivity analysis in observational research: "
    "introducing the E-value. Ann Intern Med 2017;167:268–274."
)


def methods_text(view: RunView) -> tuple[list[str], list[str]]:
    """A paragraph for the run, each source and each analysis; and their references."""
    config = view.config
    citations = Citations(view.run["stan"]["version"] if view.run["stan"] else "")
    paragraphs = [_opening(view, citations)]
    for name, source in config.accuracy.items():
        record = view.source_record(name)
        text = source.describe(citations, record, len(view.source_rows(name, "validation")))
        if any(caution.flag == Flag.NOT_CONVERGED for caution in record.cautions):
            text += " The fit did not converge."
        if not any(name in analysis.sources for analysis in config.analyses.values()):
            text += " No analysis used it."
        paragraphs.append(f"The accuracy source “{source.title or name}” {text}")
    for name, analysis in config.analyses.items():
        bases = {row.basis for rows in view.results[name].values() for row in rows if not row.stopped}
        citations.with_counts = bases != {Basis.REPORTED}
        titled = analysis.model_validate(_with_titles(analysis.dump(set()), view))
        text = titled.describe(citations, view.built(name))
        paragraphs.append(
            f"In the analysis “{view.title(name)}” ({_extent(view, name)}), {text}{_pools(view, name)}"
        )
    return paragraphs, citations.references


def _with_titles(settings: Any, view: RunView, names_source: bool = False) -> Any:
    """The settings, with each accuracy source under its title."""
    if isinstance(settings, dict):
        return {
            key: _with_titles(each, view, names_source or key == "accuracy") for key, each in settings.items()
        }
    if isinstance(settings, list):
        return [_with_titles(each, view) for each in settings]
    if names_source and settings in view.config.accuracy:
        return f"“{view.config.accuracy[settings].title or settings}”"
    return settings


def _opening(view: RunView, citations: Citations) -> str:
    reported = sum(isinstance(each, ReportedEstimate) for each in view.tables.values())
    sizes = {"table": len(view.tables) - reported, "reported estimate": reported}
    data = listed(count(size, kind) for kind, size in sizes.items() if size) or "no study"
    text = (
        f"We reanalysed {data} with biasflow {view.run['biasflow_version']}, run "
        f"by Snakemake {citations.cite(_SNAKEMAKE)} with seed {view.config.seed}. Observed measures have "
        f"{view.level} Wald intervals and E-values {citations.cite(_E_VALUE)}."
    )
    if view.config.analyses:
        text += f" Estimates from draws are medians with central {view.level} intervals."
    if reported:
        text += (
            " A reported estimate's log ratio was taken as normal, with the standard error of its interval."
        )
    analysed = (rows for by_study in view.results.values() for rows in by_study.values())
    if any(row.basis == Basis.EFFECTIVE_COUNTS for rows in analysed for row in rows):
        text += (
            " Where a correction needed counts, it took the effective table, which has the reported ratio "
            f"and variance and the study's margins {citations.cite(_EFFECTIVE)}. That is an approximation."
        )
    if view.config.studies.rare_outcome:
        text += " The outcome was taken as rare, so other ratios could be pooled as risk ratios."
    observed = [row for rows in view.results["observed"].values() for row in rows]
    if any(Flag.ZERO_CELL in row.marks and row.has_interval for row in observed):
        text += " In tables with a zero cell, 0.5 was added to each count where a formula needed it."
    return text


def _extent(view: RunView, name: str) -> str:
    """Which studies an analysis took, and what became of them."""
    by_study = view.results[name].values()
    done = [rows for rows in by_study if any(row.has_interval for row in rows)]
    text = studies(len(by_study)) + selection(view.config.analyses[name].where)
    if missing := len(by_study) - len(done):
        text += f"; {missing:,} gave no estimate"
    if flagged := sum(any(row.flags for row in rows) for rows in done):
        text += f"; {flagged:,} gave flagged results"
    return text


def _pools(view: RunView, name: str) -> str:
    parts = []
    for *_, row in view.pools[name]:
        if not row.subgroup:
            lost = (
                f" ({percent(row.discarded)} of iterations discarded)"
                if row.studies and row.discarded > 0
                else ""
            )
            parts.append(f"{studies(row.studies)} for the {wording.MEASURES[row.measure].lower()}{lost}")
    return f" The overall pool held {listed(parts)}." if parts else ""
