"""A config with its data read and checked: everything that can be wrong with the input shows up here."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from ..errors import InputError
from ..methods.accuracy import AccuracyPrior
from ..methods.estimates import Caution, name_some
from ..methods.psa import NotApplicableError
from ..methods.table import count_informing
from .config.analyses import AnyAnalysis, Psa
from .config.root import Config, explain, load_config
from .config.sources import DataFile, Distributions, LogitNormal, MetaAnalysis
from .config.yaml_file import YamlFile
from .repeats import how_to_choose, repeated, repeats_caution
from .slips import config_slips, mixed_pool
from .tables import (
    Study,
    TableFile,
    Validation,
    column_number,
    column_text,
    read_studies,
    read_validation,
    select,
)
from .tables.records import Row
from .text import ASSUMED_ENCODING

MOST_GRID_ROWS = 2_000_000
# Stands in for a prior that has yet to be fitted, so that the rest of an analysis can be checked.
UNFITTED = AccuracyPrior.logit_normal(2, 2, 0.5, 0.5)


@dataclass(frozen=True)
class Selected:
    """A study in an analysis, with the numbers that the analysis takes from its row."""

    study: Study
    values: dict[str, float]
    skipped: str
    subgroup: str


@dataclass
class Project:
    config: Config
    file: YamlFile
    studies: TableFile[Study]
    contents: dict[Path, bytes]  # of each data file, as it was read
    validation: dict[str, TableFile[Validation]] = field(default_factory=dict)
    validation_rows: dict[str, list[Validation]] = field(default_factory=dict)
    source_cautions: dict[str, list[Caution]] = field(default_factory=dict)
    selected: dict[str, list[Selected]] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    @property
    def stated_priors(self) -> dict[str, AccuracyPrior]:
        sources = self.config.accuracy.items()
        return {
            name: source.build()
            for name, source in sources
            if isinstance(source, LogitNormal | Distributions)
        }


def load_project(path: Path, overrides: Mapping[str, Any] | None = None) -> Project:
    """Raises InputError with every problem that can be found."""
    config, file = load_config(path, overrides)
    problems: list[str] = []
    contents: dict[Path, bytes] = {}
    files: dict[str, TableFile[Any]] = {}
    wanted = {
        name: source.data for name, source in config.accuracy.items() if isinstance(source, MetaAnalysis)
    }
    for name, data in ({"": config.studies} | wanted).items():
        try:
            files[name] = _read(data, path.parent, contents, is_studies=not name)
        except InputError as error:
            problems += error.problems
    _raise(problems)
    project = Project(config, file, files.pop(""), contents, files)
    if file.encoding == ASSUMED_ENCODING:
        project.warnings.append(f"{path} is not UTF-8, and was read as Windows-1252.")
    for table_file in (project.studies, *files.values()):
        project.warnings += [each for each in table_file.warnings if each not in project.warnings]
    project.warnings += config_slips(config, file)
    steps = [(_choose_validation, name) for name in files] + [
        (_choose_studies, name) for name in config.analyses
    ]
    for step, name in steps:
        try:
            step(project, name)
        except InputError as error:
            problems += error.problems
    _raise(problems)
    return project


def _raise(problems: list[str]) -> None:
    if problems:
        raise InputError(*dict.fromkeys(problems))


def _read(data: DataFile, folder: Path, contents: dict[Path, bytes], is_studies: bool) -> TableFile[Any]:
    path = folder / Path(data.path).expanduser()
    if "\\" in data.path and not path.exists():
        path = folder / data.path.replace("\\", "/")
    before = path.stat().st_mtime_ns if path.is_file() else None
    reader: Any = read_studies if is_studies else read_validation
    found = reader(path, **data.model_dump(exclude={"path"}))
    contents[path] = path.read_bytes()
    if path.stat().st_mtime_ns != before:
        raise InputError(f"{path}: the file changed while it was being read. Try again.")
    return found


def _select(
    project: Project, file: TableFile[Row], where: Mapping[str, Sequence[str]], place: str
) -> tuple[Row, ...]:
    rows = select(file, where, place)
    present = {text for row in rows for text in row.columns.values()} if where else set()
    for column, values in where.items():
        for value in values:
            try:
                if value not in present:
                    select(file, {column: [value]}, place)
            except InputError:
                project.warnings.append(f"{place}: no row has {column} = {value!r}.")
    return rows


def _choose_validation(project: Project, name: str) -> None:
    source, file = project.config.accuracy[name], project.validation[name]
    assert isinstance(source, MetaAnalysis)
    rows = _select(project, file, source.where, project.file.place("accuracy", name, "where"))
    project.warnings += [
        f"{file.place}, line {row.line}: {row.label} is left out of {name}. {row.skipped}"
        for row in rows
        if row.skipped
    ]
    project.validation_rows[name] = [row for row in rows if row.table]
    # One row for a study's sensitivity and another for its specificity count nobody twice.
    names = repeated(row.name for row in rows if row.table and row.table.tp + row.table.fn)
    names += repeated(row.name for row in rows if row.table and row.table.tn + row.table.fp)
    if names:
        caution = repeats_caution(sorted(set(names)), how_to_choose(project.validation_rows[name]))
        project.source_cautions[name] = [caution]
        project.warnings.append(f"{project.file.place('accuracy', name)}: {caution.text}")
    try:
        count_informing([row.table for row in rows if row.table])
    except ValueError as error:
        raise InputError(f"{project.file.place('accuracy', name)}: {error} in {file.place}.") from None


def _choose_studies(project: Project, name: str) -> None:
    analysis, file = project.config.analyses[name], project.studies
    place = project.file.place("analyses", name)
    rows = _select(project, file, analysis.where, project.file.place("analyses", name, "where"))
    priors = dict.fromkeys(project.config.accuracy, UNFITTED) | project.stated_priors
    columns, pool_by = analysis.columns, analysis.pool_by if isinstance(analysis, Psa) else None
    chosen: list[Selected] = []
    problems: list[str] = []
    checked: dict[tuple[float, ...], list[str]] = {}
    for row in rows:
        try:
            found = {column: column_number(file, row, column, place) for column in columns}
            subgroup = column_text(file, row, pool_by, place) or "(missing)" if pool_by else ""
        except InputError as error:
            problems += error.problems
            continue
        values = {column: value for column, value in found.items() if value is not None}
        missing = ", ".join(column for column in columns if column not in values)
        chosen.append(
            Selected(
                row, values, row.skipped or (missing and f"The row has no value for {missing}."), subgroup
            )
        )
        if not missing:
            key = tuple(values.values())
            if key not in checked:
                checked[key] = _check_settings(project, name, analysis, values, priors)
            used = ", ".join(f"{column} = {value:g}" for column, value in values.items())
            origin = f" This is for {row.label} ({file.place}, line {row.line}: {used})." if values else ""
            problems += [problem + origin for problem in checked[key]]
    if isinstance(analysis, Psa) and analysis.grid_points * len(rows) > MOST_GRID_ROWS:
        problems.append(
            f"{place}: the grid has over {MOST_GRID_ROWS:,} points for all studies together. Use fewer."
        )
    _raise(problems)
    project.selected[name] = _skip_inapplicable(project, name, chosen, priors)
    analysed = [each.study for each in project.selected[name] if not each.skipped]
    if not analysed:
        project.warnings.append(f"{place}: every study is skipped, so this analysis gives no result.")
    if isinstance(analysis, Psa) and analysis.pool:
        project.warnings += mixed_pool(analysed, place)
        if names := repeated(study.name for study in analysed):
            project.warnings.append(f"{place}: {repeats_caution(names, how_to_choose(analysed)).text}")


def _skip_inapplicable(
    project: Project, name: str, chosen: list[Selected], priors: dict[str, AccuracyPrior]
) -> list[Selected]:
    """The one decision on which studies take part. The summary, the pools and the report all follow it."""
    analysis: Any = project.config.analyses[name]
    built, decided, labels = {}, [], defaultdict(list)
    for each in chosen:
        if each.study.table and not each.skipped:
            key = tuple(each.values.values())
            if key not in built:
                built[key] = analysis.for_study(each.values).build(priors)
            try:
                analysis.check(each.study.table, built[key])
            except NotApplicableError as error:
                each = replace(each, skipped=str(error))
                labels[each.skipped].append(each.study.label)
        decided.append(each)
    place = project.file.place("analyses", name)
    project.warnings += [f"{place}: skipped {name_some(some, 3)}. {why}" for why, some in labels.items()]
    return decided


def _check_settings(
    project: Project,
    name: str,
    analysis: AnyAnalysis,
    values: dict[str, float],
    priors: dict[str, AccuracyPrior],
) -> list[str]:
    try:
        analysis.for_study(values).build(priors)
    except ValidationError as error:
        return explain(error, lambda *key: project.file.place("analyses", name, *key))
    except ValueError as error:
        return [f"{project.file.place('analyses', name)}: {error}."]
    return []
