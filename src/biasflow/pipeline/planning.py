"""Turn a checked project into jobs."""

import hashlib
import re
from collections.abc import Iterator
from dataclasses import asdict, astuple
from typing import Any

from ..inputs.config.analyses import AnyAnalysis, Bayes, Psa
from ..inputs.config.sources import LatentClass, MetaAnalysis
from ..inputs.project import UNFITTED, Project, Selected
from ..inputs.repeats import how_to_choose
from ..inputs.tables import Study, TableFile
from ..methods.psa.chain import draw_chain, parameter_names
from ..stan.backend import find_backend
from ..store.layout import study_folder, table_path
from .plan import Plan

_STUDIES_PER_FIGURE_JOB = 3
TABLES = (
    *("summary", "pooled", "pooled_studies", "studies", "study_parameters", "evalues"),
    *("steps", "discards", "grid", "tipping_points", "densities"),
)


def plan_analysis(project: Project) -> Plan:
    plan = Plan("analysis")
    stan = _stan_settings(project)
    accuracy = {name: _add_accuracy(plan, project, name, stan) for name in project.config.accuracy}
    computed = list(accuracy.values())
    for name in project.config.analyses:
        computed += _add_analysis(plan, project, name, accuracy, stan)
    spec, seconds = _summary_spec(plan, project, stan), len(project.studies.rows) / 100
    writes = [f"{table_path(name)}.{suffix}" for name in TABLES for suffix in ("csv", "parquet")]
    summary = plan.add(
        "summary", "all", spec, computed, seconds, [*writes, *plan.origins, "inputs/config.yaml", "run.json"]
    )
    drawn = _add_figures(plan, project, summary)
    stems = ("prior", "sroc", "paired_forest", "paired_forest_page*", "prior_posterior", "trace")
    writes = _formats(project, [f"figures/accuracy/{name}/{stem}" for name in accuracy for stem in stems])
    report = plan.add("report", "all", {}, [summary], seconds, [*writes, "report.html"])
    plan.add("provenance", "all", {}, [*computed, summary, *drawn, report], 0, ["provenance.json"])
    return plan


def _uses_stan(analysis: AnyAnalysis) -> bool:
    return isinstance(analysis, Bayes) and analysis.sampler == "stan"


def _stan_settings(project: Project) -> dict[str, Any] | None:
    config = project.config
    fitted = any(isinstance(source, MetaAnalysis | LatentClass) for source in config.accuracy.values())
    if not (fitted or any(map(_uses_stan, config.analyses.values()))):
        return None
    backend = find_backend(config.stan.backend)
    if backend.remark:
        project.warnings.append(backend.remark)
    return {"settings": config.stan.model_dump() | {"backend": backend.name}, "version": backend.version}


def _add_accuracy(plan: Plan, project: Project, name: str, stan: dict[str, Any] | None) -> str:
    config, source = project.config, project.config.accuracy[name]
    spec = {"name": name, "seed": config.seed, "level": config.level}
    spec["source"] = source.model_dump(mode="json", exclude={"data", "where"})
    if isinstance(source, MetaAnalysis):
        spec["tables"] = sorted(
            (row.label, *astuple(row.table)) for row in project.validation_rows[name] if row.table
        )
    if name not in project.stated_priors:
        spec["stan"] = stan
    spec["cautions"] = [asdict(each) for each in project.source_cautions.get(name, ())]
    files = ["prior.json", "draws.parquet", "prior_draws.parquet"]
    files += [
        f"{table}.{suffix}"
        for table in ("summary", "validation", "predictive_check")
        for suffix in ("csv", "parquet")
    ]
    seconds = 60 * config.stan.samples / 2000 if "stan" in spec else 0
    return plan.add("accuracy", name, spec, [], seconds, [f"accuracy/{name}/{file}" for file in files])


def study_spec(study: Study) -> dict[str, Any]:
    """A study with nothing that depends on its place in the file."""
    cells = list(map(float, study.table.cells)) if study.table else None
    return {"label": study.label, "name": study.name, "design": study.columns["design"], "cells": cells}


def _selected_spec(each: Selected) -> dict[str, Any]:
    return study_spec(each.study) | {"values": each.values, "skipped": each.skipped}


def _add_analysis(
    plan: Plan, project: Project, name: str, accuracy: dict[str, str], stan: dict[str, Any] | None
) -> list[str]:
    config, analysis = project.config, project.config.analyses[name]
    stated = project.stated_priors
    sources = sorted(set(analysis.sources))
    needs = [accuracy[source] for source in sources if source not in stated]
    common = {"name": name, "seed": config.seed, "level": config.level, "draws": config.draws}
    common |= {
        "settings": analysis.settings,
        "priors": {each: stated[each].to_json() for each in sources if each in stated},
    }
    if _uses_stan(analysis):
        common["stan"] = stan
    chosen = sorted(project.selected[name], key=lambda each: each.study.label)
    if isinstance(analysis, Psa):
        common["parameters"] = _parameter_names(analysis, chosen)
    size, seconds = _batch_size_and_cost(analysis)
    names = [
        plan.add(
            "batch",
            f"{name} {prefix}",
            common | {"part": prefix, "studies": [_selected_spec(each) for each in batch]},
            needs,
            seconds * len(batch),
            [f"draws/analysis={name}/part-{prefix}.parquet"],
        )
        for prefix, batch in split_batches(chosen, config.batch_size or size)
    ]
    if isinstance(analysis, Psa) and analysis.pool:
        studies = [_selected_spec(each) | {"subgroup": each.subgroup} for each in chosen]
        spec = common | {"pool": analysis.pool, "studies": studies}
        spec["how_to_choose"] = how_to_choose([each.study for each in chosen if not each.skipped])
        names.append(
            plan.add("pool", name, spec, needs, 6 * seconds * len(chosen), [f"pooled_draws/{name}.parquet"])
        )
    return names


def _parameter_names(analysis: Psa, chosen: list[Selected]) -> list[str]:
    """The bias parameters' columns in the draws, which are the same for every study."""
    complete = next((each for each in chosen if len(each.values) == len(analysis.columns)), None)
    if complete is None:
        return []
    biases = analysis.for_study(complete.values).build(dict.fromkeys(analysis.sources, UNFITTED))
    return list(parameter_names(draw_chain(biases, None)))


def _batch_size_and_cost(analysis: AnyAnalysis) -> tuple[int, float]:
    """The most studies in a batch, and the seconds that one may take."""
    if isinstance(analysis, Bayes):
        effort = len(analysis.models) * (analysis.ess / 4000 if isinstance(analysis.ess, int) else 10)
        return (8, 20 * effort) if _uses_stan(analysis) else (160, 0.05 * effort)
    return 640, analysis.iterations / 1e6 if isinstance(analysis.iterations, int) else 1.0


def split_batches(studies: list[Selected], size: int) -> Iterator[tuple[str, list[Selected]]]:
    """Halve by the bits of each label's hash until the parts are small enough.

    A new or edited row then touches one batch, which at worst splits.
    """
    hashed = [(int.from_bytes(hashlib.sha256(each.study.label.encode()).digest()), each) for each in studies]
    waiting = [("b", hashed)]
    while waiting:
        prefix, group = waiting.pop()
        if len(group) > size:
            bit = len(prefix) - 1
            waiting += [
                (f"{prefix}{side}", [each for each in group if each[0] >> bit & 1 == side]) for side in (1, 0)
            ]
        elif group:
            yield prefix, [each for _, each in group]


def _summary_spec(plan: Plan, project: Project, stan: dict[str, Any] | None) -> dict[str, Any]:
    config = project.config.model_dump(mode="json", exclude_none=True)
    inputs = [
        _keep(plan, "inputs/config.original.yaml", project.file.content, str(project.file.path.absolute()))
    ]
    files: list[tuple[str, dict[str, Any], TableFile[Any]]] = [
        ("studies", config["studies"], project.studies)
    ]
    files += [
        (f"validation-{name}", config["accuracy"][name]["data"], file)
        for name, file in project.validation.items()
    ]
    for stem, section, file in files:
        section["path"] = stem + "".join(re.findall(r"^\.\w{1,8}$", file.path.suffix))
        kept = _keep(
            plan, f"inputs/{section['path']}", project.contents[file.path], str(file.path.absolute())
        )
        understood = {
            "layout": file.layout,
            "sheet": file.sheet,
            "mapping": file.mapping,
            "rows": len(file.rows),
        }
        inputs.append(kept | understood | {"notes": list(file.notes)})
    if stan:
        config["stan"] = stan["settings"]
    warnings = project.warnings
    for path in (project.file.path, *project.contents):  # the same run, from whichever folder it is started
        warnings = [text.replace(str(path), path.name) for text in warnings]
    return {
        "config": config,
        "inputs": inputs,
        "warnings": warnings,
        "stan": stan and asdict(find_backend(stan["settings"]["backend"])),
        "studies": [
            study_spec(row) | {"skipped": row.skipped, "counts": row.counts} for row in project.studies.rows
        ],
    }


def _keep(plan: Plan, stored: str, content: bytes, origin: str) -> dict[str, Any]:
    checksum = hashlib.sha256(content).hexdigest()
    plan.blobs[checksum], plan.origins[stored] = content, origin
    return {"stored": stored, "sha256": checksum, "bytes": len(content)}


def _add_figures(plan: Plan, project: Project, summary: str) -> list[str]:
    """The figures of the accuracy sources are left to the report's job, which embeds them."""
    config = project.config
    if not (config.figures.formats and config.analyses):
        return []
    stems = [
        f"figures/forest_{name}_{measure}{page}"
        for name in config.analyses
        for measure in ("OR", "RR", "RD", "IRR")
        for page in ("", "_overview", "_page*")
    ]
    spec = {"forests": list(config.analyses)}
    drawn = [plan.add("figures", "forests", spec, [summary], 120, _formats(project, stems))]
    stems = [
        "se_sp_plane",
        *(f"{kind}_{name}" for name, each in config.analyses.items() for kind in (each.method, "trace")),
    ]
    labels = [row.label for row in project.studies.rows if row.table]
    if len(labels) <= config.figures.per_study_up_to:
        for start in range(0, len(labels), _STUDIES_PER_FIGURE_JOB):
            spec = {"studies": labels[start : start + _STUDIES_PER_FIGURE_JOB]}
            writes = _formats(
                project, [f"{study_folder(label)}/{stem}" for label in spec["studies"] for stem in stems]
            )
            drawn.append(plan.add("figures", f"studies {start + 1}", spec, [summary], 60, writes))
    return drawn


def _formats(project: Project, stems: list[str]) -> list[str]:
    return [f"{stem}.{suffix}" for stem in stems for suffix in project.config.figures.formats]
