"""Turn a checked project into jobs."""

import hashlib
import re
from collections.abc import Iterable, Iterator
from dataclasses import asdict, replace
from typing import Any

from ..analyses.method import Study, stored_tables
from ..analyses.source import DataFile
from ..config.project import Evidence, Project, study_of
from ..config.root import Config
from ..inputs import tables
from ..inputs.tables import TableFile
from ..methods.reported import ReportedEstimate
from ..methods.table import Measure
from ..stan.backend import StanSettings, find_backend
from ..store.layout import POOL_FIGURES, SOURCE_FIGURES, draws_path, study_folder, table_path
from ..store.rows import StudyRow
from . import tasks
from .plan import Plan

_STUDIES_PER_FIGURE_JOB = 3


def plan_analysis(project: Project) -> Plan:
    plan, config, stan = Plan("analysis"), project.config, stan_of(project)
    sources = {name: _accuracy_task(project, name, stan) for name in config.accuracy}
    fits = {name: _add_accuracy(plan, task) for name, task in sources.items()}
    for name, analysis in config.analyses.items():
        used = sorted(set(analysis.sources))
        task = tasks.AnalysisTask(
            needs=tuple(fits[each] for each in used if sources[each].stan),
            name=name,
            seed=config.seed,
            level=config.level,
            draws=config.draws,
            settings=analysis.model_validate(analysis.dump({"where", "title", "source"})),
            sources={each: sources[each] for each in used},
            stan=stan if analysis.uses_stan else None,
            studies=sorted(project.selected[name].studies, key=lambda study: study.label),
            draw_columns=analysis.draw_columns(project.selected[name].example),
        )
        _add_analysis(plan, project, task)
    summary = _add_summary(plan, project, stan)
    _add_figures(plan, project, summary)
    figures = [
        f"figures/accuracy/{name}/{stem}"
        for name in sources
        for stem in (*SOURCE_FIGURES, "paired_forest_page*")
    ]
    figures += [f"figures/pooled/{name}/{stem}" for name in config.analyses for stem in POOL_FIGURES]
    seconds = len(project.studies.rows) / 100
    plan.add(
        "all", tasks.ReportTask(needs=(summary,)), seconds, ["report.html"], _in_formats(config, figures)
    )
    plan.add("all", tasks.ProvenanceTask(needs=tuple(plan.jobs)), outputs=["provenance.json"])
    return plan


def stan_of(project: Project) -> tasks.Stan | None:
    config = project.config
    fitted = any(source.stated_prior is None for source in config.accuracy.values())
    if not (fitted or any(analysis.uses_stan for analysis in config.analyses.values())):
        return None
    backend = find_backend(config.stan.backend)
    if backend.remark and backend.remark not in project.warnings:
        project.warnings.append(backend.remark)
    return tasks.Stan(
        settings=replace(StanSettings(**dict(config.stan)), backend=backend.name), version=backend.version
    )


def _accuracy_task(project: Project, name: str, stan: tasks.Stan | None) -> tasks.AccuracyTask:
    config, source = project.config, project.config.accuracy[name]
    source = source.model_copy(update={"title": None, "source": None})
    if source.data_file:  # only the rows matter, and not where they came from
        source = source.model_copy(update={"data": DataFile(path="evidence"), "where": {}})
    return tasks.AccuracyTask(
        name=name,
        seed=config.seed,
        level=config.level,
        source=source,
        evidence=project.evidence.get(name, Evidence()),
        stan=None if source.stated_prior else stan,
    )


def _add_accuracy(plan: Plan, task: tasks.AccuracyTask) -> str:
    always = ["prior.json", "summary.csv", "summary.parquet", "draws.parquet"]
    others = ["prior_draws.parquet", *_as_csv_and_parquet(["validation", "predictive_check"])]
    outputs, may_write = ([f"accuracy/{task.name}/{file}" for file in files] for files in (always, others))
    return plan.add(
        task.name, task, 0.03 * task.stan.settings.samples if task.stan else 0, outputs, may_write
    )


def _add_analysis(plan: Plan, project: Project, task: tasks.AnalysisTask) -> None:
    analysis, selection = task.settings, project.selected[task.name]
    common = dict(task, settings=analysis.model_validate(analysis.settings))
    studies = [replace(study, texts={}) for study in task.studies if analysis.fits_singly]
    for part, batch in split_batches(studies, project.config.batch_size or analysis.batch_size):
        own = tasks.BatchTask(**{**common, "part": part, "studies": batch})
        plan.add(
            f"{task.name} {part}", own, analysis.seconds * len(batch), may_write=[draws_path(task.name, part)]
        )
    if analysis.pooling:
        pool = tasks.PoolTask(
            **dict(task),
            how_to_choose=selection.how_to_choose,
            rare_outcome=project.config.studies.rare_outcome,
        )
        seconds = 6 * analysis.seconds * len(task.studies)
        draws = [] if analysis.fits_singly else [draws_path(task.name, "all")]
        plan.add(task.name, pool, seconds, [f"pooled_draws/{task.name}.parquet"], draws)


def split_batches(studies: list[Study], size: int) -> Iterator[tuple[str, list[Study]]]:
    """Halve by the bits of each label's hash until the parts are small enough.

    A new or edited row then touches one batch, which at worst splits.
    """
    hashes = {study.label: int.from_bytes(hashlib.sha256(study.label.encode()).digest()) for study in studies}
    waiting = [("b", studies)]
    while waiting:
        part, group = waiting.pop()
        if len(group) > size:
            for side in (1, 0):
                half = [study for study in group if (hashes[study.label] >> (len(part) - 1)) % 2 == side]
                waiting.append((f"{part}{side}", half))
        elif group:
            yield part, group


def _add_summary(plan: Plan, project: Project, stan: tasks.Stan | None) -> str:
    """Its config reads the copies of the data, and names the Stan backend that was found."""
    config, inputs, warnings = project.config.model_dump(mode="json", exclude_none=True), [], project.warnings

    def keep(stored: str, path: Any, content: bytes, **reading: Any) -> None:
        nonlocal warnings
        warnings = [text.replace(str(path), path.name) for text in warnings]  # the same run, from any folder
        checksum = hashlib.sha256(content).hexdigest()
        plan.blobs[checksum], plan.origins[stored] = content, str(path.absolute())
        inputs.append(tasks.InputFile(stored=stored, sha256=checksum, bytes=len(content), **reading))

    for number, layer in enumerate(project.layers.files, 1):
        keep(f"inputs/config.original{f'-{number}' if number > 1 else ''}.yaml", layer.path, layer.content)
    files: list[tuple[str, dict[str, Any], TableFile[Any]]] = [
        ("studies", config["studies"], project.studies)
    ]
    files += [
        (f"validation-{name}", config["accuracy"][name]["data"], file)
        for name, file in project.validation.items()
    ]
    for stem, section, file in files:
        section["path"] = stem + (file.path.suffix if re.fullmatch(r"\.\w{1,8}", file.path.suffix) else "")
        reading = {"layout": file.layout, "sheet": file.sheet, "mapping": file.mapping, "notes": file.notes}
        keep(
            f"inputs/{section['path']}",
            file.path,
            project.contents[file.path],
            rows=len(file.rows),
            **reading,
        )
    if stan:
        config["stan"]["backend"] = stan.settings.backend
    task = tasks.SummaryTask(
        needs=tuple(plan.jobs),
        config=Config.model_validate(config),
        inputs=inputs,
        warnings=warnings,
        stan=find_backend(stan.settings.backend) if stan else None,
        studies=[(study_of(row), _as_read(row)) for row in project.studies.rows],
    )
    stems = [table_path(table.name) for table in stored_tables()]
    outputs = ["summary.csv", "pooled.csv", "run.json", *(f"{stem}.parquet" for stem in stems)]
    others = [*_as_csv_and_parquet(stems), *plan.origins, "inputs/config.yaml"]
    return plan.add("all", task, len(task.studies) / 100, outputs, others)


def _as_read(row: tables.Study) -> StudyRow:
    reported = asdict(row.table) if isinstance(row.table, ReportedEstimate) else {}
    return StudyRow(**{**reported, **row.counts, "design": row.columns["design"], "skipped": row.skipped})


def _add_figures(plan: Plan, project: Project, summary: str) -> None:
    """The figures of the sources and the pools are left to the report's job, which embeds them."""
    config = project.config
    if not (config.figures.formats and config.analyses):
        return
    forests = [f"figures/forest_{name}_{measure}" for name in config.analyses for measure in Measure]
    pages = [stem + page for stem in forests for page in ("", "_overview", "_page*")]
    task = tasks.FiguresTask(needs=(summary,), forests=list(config.analyses))
    plan.add("forests", task, 120, may_write=_in_formats(config, pages))
    labels = [row.label for row in project.studies.rows if row.table]
    if len(labels) > config.figures.per_study_up_to:
        return
    stems = [f"{kind}_{name}" for name, each in config.analyses.items() for kind in (each.method, "trace")]
    for start in range(0, len(labels), _STUDIES_PER_FIGURE_JOB):
        task = tasks.FiguresTask(needs=(summary,), studies=labels[start : start + _STUDIES_PER_FIGURE_JOB])
        figures = [
            f"{study_folder(label)}/{stem}" for label in task.studies for stem in (*stems, "se_sp_plane")
        ]
        plan.add(f"studies {start + 1}", task, 60, may_write=_in_formats(config, figures))


def _in_formats(config: Config, stems: Iterable[str]) -> list[str]:
    return [f"{stem}.{suffix}" for stem in stems for suffix in config.figures.formats]


def _as_csv_and_parquet(stems: Iterable[str]) -> list[str]:
    return [f"{stem}.{suffix}" for stem in stems for suffix in ("csv", "parquet")]
