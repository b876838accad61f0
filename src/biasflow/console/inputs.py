"""`biasflow tables` and `biasflow check`: how the input was understood."""

import re
import sys
from collections.abc import Iterator
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..bundle_paths import DEFAULT_CONFIG
from ..errors import InputError
from ..inputs.tables import TableFile, canonical_rows, read_any
from ..store.cells import write_rows

if TYPE_CHECKING:
    from ..config.project import Project
    from ..methods.accuracy import AccuracyPrior
    from ..pipeline.plan import Plan


def parse_columns(typed: list[str] | None) -> dict[str, str] | None:
    if wrong := [each for each in typed or () if "=" not in each]:
        raise InputError(f"--column {wrong[0]}: write it as NAME=HEADER, such as exposed_cases=a.")
    return dict(each.split("=", 1) for each in typed or ()) or None


def print_tables(path: Path, **options: Any) -> None:
    file: TableFile[Any] = read_any(path, **options)
    write_rows(sys.stdout, ([_number_or_text(text) for text in row] for row in canonical_rows(file)))
    print(*describe_file(file), *(f"Warning: {text}" for text in file.warnings), sep="\n", file=sys.stderr)


def _number_or_text(text: str) -> object:
    """A negative number is no formula, and needs no apostrophe."""
    return Decimal(text) if re.fullmatch(r"-\d+(\.\d+)?", text) else text


def describe_file(file: TableFile[Any]) -> Iterator[str]:
    rows = "row" if len(file.rows) == 1 else "rows"
    kind = "validation studies" if file.kind == "validation" else "studies"
    yield f"{file.place}: {len(file.rows)} {rows} of {kind}, layout: {file.layout}"
    yield from (f"  {name:<18} ← {origin}" for name, origin in file.mapping.items())
    yield from (f"  {note}" for note in file.notes)
    skipped = [row for row in file.rows if row.skipped]
    yield from (f"  Skipped: {row.label} (line {row.line}). {row.skipped}" for row in skipped[:20])
    if len(skipped) > 20:
        yield f"  Skipped: {len(skipped) - 20} more."


def plan_project(config: Path) -> tuple["Project", "Plan"]:
    from ..config.project import load_project
    from ..pipeline.planning import plan_analysis

    if config.is_dir():
        config /= "config.yaml" if (config / "config.yaml").exists() else DEFAULT_CONFIG
    project = load_project(config)
    return project, plan_analysis(project)


def _implied(prior: "AccuracyPrior") -> str:
    from ..methods.accuracy import quantile

    se, sp = (
        "{:.3f} (95% range {:.3f} to {:.3f})".format(*(quantile(margin, p) for p in (0.5, 0.025, 0.975)))
        for margin in (prior.se, prior.sp)
    )
    return f"Se {se}, Sp {sp}"


def check_project(config: Path) -> None:
    from ..analyses.prose import count, studies
    from ..pipeline.planning import stan_of

    project, plan = plan_project(config)
    files: list[TableFile[Any]] = [project.studies, *project.validation.values()]
    for file in {(file.place, file.kind): file for file in files}.values():
        print(*describe_file(file), sep="\n")
    for name, source in project.config.accuracy.items():
        if name in project.evidence:
            detail = f" of {len(project.evidence[name].tables)} validation studies"
        else:
            detail = f", {_implied(source.stated_prior)}" if source.stated_prior else ""
        print(f"Accuracy {name}: {source.method}{detail}")
    batches = [plan.jobs[job].title.rpartition(" ")[0] for job in plan.names("batch")]
    for name, analysis in project.config.analyses.items():
        chosen = project.selected[name].studies
        models = ", ".join(model for model in analysis.model_names if model != analysis.method)
        parts = [f"{analysis.method}{models and f' ({models})'} on {studies(len(chosen))}"]
        if skipped := sum(bool(study.skipped) for study in chosen):
            parts.append(f"{skipped} skipped")
        if name in batches:
            parts.append(f"in {count(batches.count(name), 'batch', 'batches')}")
        print(f"Analysis {name}: {', '.join(parts)}{', pooled' if analysis.pooling else ''}")
    if stan := stan_of(project):
        print(f"Stan backend: {stan.settings.backend} ({stan.version})")
    for warning in project.warnings:
        print(f"Warning: {warning}")
    print(f"The input is valid. A full run has {len(plan.jobs)} jobs.")
