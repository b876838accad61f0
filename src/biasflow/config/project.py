"""A config with its data read and checked: everything that can be wrong with the input shows up here."""

import os
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from ..analyses.method import Analysis, Context, Priors, Study
from ..analyses.source import DataFile
from ..errors import InputError
from ..inputs import tables
from ..inputs.tables import TableFile
from ..inputs.tables.records import Row
from ..inputs.text import ASSUMED_ENCODING
from ..methods.accuracy import AccuracyPrior
from ..methods.estimates import Caution, name_some
from ..methods.table import NotApplicableError, ValidationTable, count_informing
from . import likely_mistakes
from .layers import Layers
from .repeats import how_to_choose, repeated, repeats_caution
from .root import Config, explain, validate_config

# Stands in for a prior that has yet to be fitted, so that the rest of an analysis can be checked.
UNFITTED = AccuracyPrior.logit_normal(2, 2, 0.5, 0.5)


@dataclass(frozen=True)
class Evidence:
    """The validation studies that a source takes."""

    tables: dict[str, ValidationTable] = field(default_factory=dict)
    cautions: tuple[Caution, ...] = ()


@dataclass(frozen=True)
class Selection:
    """The studies that an analysis takes."""

    studies: list[Study]
    how_to_choose: str  # between the rows of a study that has several
    example: Any  # one study's settings as they were built, or None


@dataclass
class Project:
    config: Config
    layers: Layers
    studies: TableFile[tables.Study]
    validation: dict[str, TableFile[tables.Validation]]
    contents: dict[Path, bytes]  # of each data file, as it was read
    evidence: dict[str, Evidence] = field(default_factory=dict)
    selected: dict[str, Selection] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)


def load_project(path: Path, overrides: Mapping[str, Any] | None = None) -> Project:
    return check_project(Layers.of(path, overrides))


def check_project(layers: Layers) -> Project:
    """Raises InputError with every problem that can be found."""
    config, contents = validate_config(layers), dict[Path, bytes]()

    def read(source: str) -> TableFile[Any]:
        if not source:
            return _read(tables.read_studies, config.studies, layers.folder("studies", "path"), contents)
        folder = layers.folder("accuracy", source, "data", "path")
        return _read(tables.read_validation, config.accuracy[source].data_file, folder, contents)

    files = _each(read, ["", *(name for name, source in config.accuracy.items() if source.data_file)])
    studies = files.pop("")
    project = Project(config, layers, studies, files, contents)
    for file in layers.files:
        if file.encoding == ASSUMED_ENCODING:
            project.warnings.append(f"{file.path} is not UTF-8, and was read as Windows-1252.")
    project.warnings += dict.fromkeys(text for file in (studies, *files.values()) for text in file.warnings)
    project.warnings += likely_mistakes.in_config(config, layers)
    steps = [(_choose_validation, name) for name in files] + [
        (_choose_studies, name) for name in config.analyses
    ]
    project.warnings += [f"{row.problem} The row is skipped." for row in studies.rows if row.problem]
    _each(lambda step: step[0](project, step[1]), steps)
    return project


def _each(action: Callable[[Any], Any], items: Iterable[Any]) -> dict[Any, Any]:
    """Each item's result. If any have problems, all of those are raised together."""
    results, problems = {}, list[str]()
    for item in items:
        try:
            results[item] = action(item)
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(*dict.fromkeys(problems))
    return results


def _read(
    reader: Callable[..., Any], data: DataFile | None, folder: Path, contents: dict[Path, bytes]
) -> Any:
    assert data
    path = folder / Path(data.path).expanduser()
    if "\\" in data.path and not path.exists():
        path = folder / data.path.replace("\\", "/")
    if (plain := Path(os.path.normpath(path))).resolve() == path.resolve():  # not config/../studies.csv
        path = plain
    before = path.stat().st_mtime_ns if path.is_file() else None
    found = reader(path, keep_bad_rows=True, **data.model_dump(exclude={"path", "rare_outcome"}))
    contents[path] = path.read_bytes()
    if path.stat().st_mtime_ns != before:
        raise InputError(f"{path}: the file changed while it was being read. Try again.")
    return found


def _select(
    project: Project,
    file: TableFile[Row],
    where: Mapping[str, Sequence[str]],
    place: str,
    of_bias: bool = False,
) -> tuple[Row, ...]:
    rows = tables.select(file, where, place)
    if problems := [row.problem for row in rows if row.problem]:  # a bad row matters only once it is used
        raise InputError(*problems)
    present = {text for row in rows for text in row.columns.values()} if where else set()
    for column, values in where.items():
        for value in values:
            try:
                if value not in present:
                    tables.select(file, {column: [value]}, place)
            except InputError:
                project.warnings.append(f"{place}: no row has {column} = {value!r}.")
    project.warnings += likely_mistakes.in_where(file, where, place, of_bias)
    return rows


def _choose_validation(project: Project, name: str) -> None:
    file, place = project.validation[name], project.layers.place("accuracy", name)
    where = getattr(project.config.accuracy[name], "where", {})
    rows = _select(project, file, where, project.layers.place("accuracy", name, "where"))
    for row in rows:
        if row.skipped:
            project.warnings.append(
                f"{file.place}, line {row.line}: {row.label} is left out of {name}. {row.skipped}"
            )
    usable = [(row, row.table) for row in sorted(rows, key=lambda row: row.label) if row.table]
    try:
        count_informing([table for _, table in usable])
    except ValueError as error:
        raise InputError(f"{place}: {error} in {file.place}.") from None
    # One row for a study's sensitivity and another for its specificity count nobody twice.
    names = repeated(row.name for row, table in usable if table.tp + table.fn)
    names += repeated(row.name for row, table in usable if table.tn + table.fp)
    cautions = repeats_caution(sorted(set(names)), how_to_choose([row for row, _ in usable]))
    project.warnings += [f"{place}: {caution.text}" for caution in cautions]
    project.evidence[name] = Evidence({row.label: table for row, table in usable}, cautions)


def study_of(row: tables.Study) -> Study:
    return Study(row.label, row.name, row.columns["design"], row.table, row.skipped)


def _choose_studies(project: Project, name: str) -> None:
    """The one decision on which studies take part. The summary, the pools and the report all follow it."""
    config, analysis = project.config, project.config.analyses[name]
    place = project.layers.place("analyses", name)
    rows = _select(project, project.studies, analysis.where, project.layers.place("analyses", name, "where"))
    priors = {each: config.accuracy[each].stated_prior or UNFITTED for each in analysis.sources}
    studies = _read_values(project, analysis, rows, place)
    built: dict[tuple[Any, ...], Any] = {}  # by the numbers that a study's row gives
    columns, refused = analysis.columns, dict[str, str]()

    def check(position: int) -> None:
        study = studies[position]
        if lacking := [column for column in columns if column not in study.numbers]:
            if not study.skipped:
                refused[study.label] = f"No study has a value for {', '.join(lacking)}."
            return
        if (key := tuple(sorted(study.numbers.items()))) not in built:
            built[key] = _build(project, name, priors, rows[position], study.numbers)
        try:
            if study.table:
                analysis.check_table(study.table, built[key])
        except NotApplicableError as error:
            refused[study.label] = str(error)

    def skipping() -> list[Study]:
        return [replace(study, skipped=study.skipped or refused.get(study.label, "")) for study in studies]

    _each(check, range(len(rows)))
    validation = {each: list(evidence.tables.values()) for each, evidence in project.evidence.items()}
    context = Context(
        name,
        config.seed,
        config.level,
        config.draws,
        priors,
        None,
        config.studies.rare_outcome,
        config.accuracy,
        validation,
    )
    try:
        refused |= analysis.check_review(skipping(), context)
    except ValueError as error:
        raise InputError(f"{place}: {str(error).rstrip('.')}.") from None
    studies, by_reason = skipping(), defaultdict(list)
    for label, reason in refused.items():
        by_reason[reason].append(label)
    analysed = [row for row, study in zip(rows, studies, strict=True) if not study.skipped]
    warnings = [f"skipped {name_some(labels, 3)}. {why}" for why, labels in by_reason.items()]
    if not analysed:
        warnings.append("every study is skipped, so this analysis gives no result.")
    advice = how_to_choose(analysed) if analysis.pooling else ""
    if analysis.pooling:
        warnings += likely_mistakes.mixed_pool(analysed)
        warnings += [
            caution.text for caution in repeats_caution(repeated(row.name for row in analysed), advice)
        ]
    project.warnings += [f"{place}: {text}" for text in warnings]
    project.selected[name] = Selection(studies, advice, next(iter(built.values()), None))


def _read_values(
    project: Project, analysis: Analysis, rows: Sequence[tables.Study], place: str
) -> list[Study]:
    """The studies, with what the analysis takes from their rows."""
    file, needed = project.studies, dict[tuple[float, ...], list[str]]()
    among = replace(file, rows=tuple(rows))
    meeting = {
        key: {row.label for row in _select(project, among, where, f"{place}.{key}", of_bias=True)}
        for key, where in analysis.conditions.items()
    }

    def read(position: int) -> Study:
        row = rows[position]
        values = {key: float(row.label in labels) for key, labels in meeting.items()}
        if (met := tuple(values.values())) not in needed:
            needed[met] = analysis.columns_needed(values)
        found = {column: tables.column_number(file, row, column, place) for column in needed[met]}
        values |= {column: value for column, value in found.items() if value is not None}
        missing = ", ".join(column for column in found if column not in values)
        texts = {column: tables.column_text(file, row, column, place) for column in analysis.text_columns}
        for column in texts.keys() - {analysis.subgroup_column}:
            with suppress(
                InputError
            ):  # a number is passed on in plain form, whatever the file's decimal mark
                if (number := tables.column_number(file, row, column, place)) is not None:
                    texts[column] = repr(number)
        skipped = row.skipped or (f"The row has no value for {missing}." if missing else "")
        return replace(study_of(row), values=values, texts=texts, skipped=skipped)

    studies = list(_each(read, range(len(rows))).values())
    # A bias that a study does not have is still drawn, so that the others can share their draws.
    lent: dict[str, float] = {}
    for study in sorted(studies, key=lambda study: study.label):
        lent = lent if study.skipped else study.values | lent
    return [
        study
        if study.skipped
        else replace(study, borrowed={key: lent[key] for key in sorted(lent.keys() - study.values.keys())})
        for study in studies
    ]


def _build(project: Project, name: str, priors: Priors, row: tables.Study, values: dict[str, float]) -> Any:
    analysis = project.config.analyses[name]
    try:
        return analysis.for_study(values).build(priors)
    except ValidationError as error:
        problems = explain(error, lambda *key: project.layers.place("analyses", name, *key))
    except ValueError as error:
        problems = [f"{project.layers.place('analyses', name)}: {error}."]
    used = ", ".join(f"{column} = {value:g}" for column, value in values.items())
    origin = f" This is for {row.label} ({project.studies.place}, line {row.line}: {used})." if values else ""
    raise InputError(*(problem + origin for problem in problems))
