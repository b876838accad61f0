"""`biasflow init`."""

import json
import os
import shlex
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ..bundle_paths import EXAMPLE, WORKFLOW
from ..errors import InputError
from ..inputs.tables import Study, TableFile, Validation, read_studies, read_validation
from ..methods.reported import ReportedEstimate
from ..methods.table import NotApplicableError, RateTable, Table, count_informing
from .inputs import describe_file

_SCHEMA = WORKFLOW / "schemas" / "config.schema.json"
_USE = "  use: counts # CHOOSE: counts are crude; write reported to take the estimates, which may be adjusted"
_STATED_ACCURACY = """\
  exposure:
    method: distributions
    se: {beta_interval: [0.8, 0.95]} # CHOOSE: 95% ranges for the sensitivity and specificity of the exposure
    sp: {beta_interval: [0.95, 0.99]} # CHOOSE"""
_MISCLASSIFICATION = """\
    biases:
      - type: exposure_misclassification
        accuracy: exposure"""
_ACROSS = "        across_studies: shared # CHOOSE: shared if all the studies err alike, or else independent"
_BAYES = """\
    method: bayes
    accuracy: exposure
    models: [crude, correlated]
    priors: {prevalence: {beta: [1, 1]}}"""
_RATIO_BIAS = """\
    method: psa
    biases:
      # CHOOSE: the mean and SD of the log of (reported ratio / true ratio), from confounding or selection
      - {type: bias_factor, ratio: {log_normal: [0.1, 0.1]}}"""
_POOL = """\
    pool: shared # CHOOSE: shared if one bias affects all the studies alike, or else independent
    pool_interval: knapp_hartung"""


def write_example(folder: Path) -> None:
    sources = [EXAMPLE / name for name in ("config.yaml", "studies.csv", "validation.csv", "README.md")]
    texts = {source.name: source.read_text(encoding="utf-8") for source in sources}
    texts["config.yaml"] = texts["config.yaml"].replace("$schema=../workflow/schemas/", "$schema=")
    _write(folder, texts)
    print(f"Wrote a working example to {folder / 'config'}. Its README.md explains every key. Next:")
    _print_next_steps(folder)


def write_project(folder: Path, studies: Path, validation: Path | None = None, **options: Any) -> None:
    """Write a config for the user's own files. `options` are keys of `studies:`, such as `measure`."""
    options = {name: value for name, value in options.items() if value}
    file = read_studies(studies, keep_bad_rows=True, **options)
    accuracy = read_validation(validation) if validation else None
    for each in (file, accuracy) if accuracy else (file,):
        print(*describe_file(each), *(f"Warning: {text}" for text in each.warnings), sep="\n")
    lines = [
        f"# yaml-language-server: $schema={_SCHEMA.name}",
        "# Any line marked CHOOSE holds a placeholder, not evidence. Set it, and delete its mark.",
        "# README.md, beside this file, explains every key.",
        f"title: {_yaml(f'Bias analysis of {studies.stem}')} # write your review's question here",
        *_studies_lines(_relative(studies, folder), options, file.has_both),
        *_accuracy_lines(accuracy, file, folder),
        *_analysis_lines(file, validated=accuracy is not None),
    ]
    readme = (EXAMPLE / "README.md").read_text(encoding="utf-8")
    _write(folder, {"config.yaml": "\n".join(lines) + "\n", "README.md": readme})
    to_choose = " Set its lines marked CHOOSE." if any("# CHOOSE" in line for line in lines) else ""
    print(f"Wrote {folder / 'config' / 'config.yaml'}.{to_choose} Next:")
    _print_next_steps(folder)


def _write(folder: Path, texts: dict[str, str]) -> None:
    target = folder / "config"
    if blocked := [path for path in (folder, target) if path.exists() and not path.is_dir()]:
        raise InputError(f"{blocked[0]}: this is a file. Name a folder.")
    texts = texts | {_SCHEMA.name: _SCHEMA.read_text(encoding="utf-8")}
    if taken := [target / name for name in texts if os.path.lexists(target / name)]:
        raise InputError(f"{taken[0]} exists already, and init overwrites nothing. Name another folder.")
    target.mkdir(parents=True, exist_ok=True)
    for name, text in texts.items():
        (target / name).write_text(text, encoding="utf-8")


def _print_next_steps(folder: Path) -> None:
    if folder.resolve() != Path.cwd():
        print(f"  cd {shlex.quote(str(folder))}")
    print("  biasflow check\n  biasflow run")


def _relative(path: Path, folder: Path) -> str:
    relative = os.path.relpath(path.resolve(), (folder / "config").resolve())
    return f"../config/{relative}" if relative.startswith("~") else relative


def _yaml(value: object) -> str:
    """JSON is YAML in which text stays text. What is not printable is escaped, or it could end a line."""
    text = json.dumps(value, ensure_ascii=False)
    return "".join(each if each.isprintable() else f"\\U{ord(each):08x}" for each in text)


def _table_of(study: Study) -> Table | RateTable | None:
    """The table that can be corrected for misclassification, if there is one."""
    try:
        return study.table.effective_table() if isinstance(study.table, ReportedEstimate) else study.table
    except NotApplicableError:
        return None


def _studies_lines(path: str, options: dict[str, Any], has_both: bool) -> list[str]:
    lines = [f"  {name}: {_yaml(value)}" for name, value in options.items()]
    lines += [_USE] if has_both and "use" not in options else []
    return ["studies:", f"  path: {_yaml(path)}", *lines] if lines else [f"studies: {_yaml(path)}"]


def _accuracy_lines(file: TableFile[Validation] | None, studies: TableFile[Study], folder: Path) -> list[str]:
    if file is None:
        return ["", "accuracy:", _STATED_ACCURACY] if any(map(_table_of, studies.rows)) else []
    try:
        count_informing([row.table for row in file.rows if row.table])
    except ValueError as error:
        raise InputError(f"{file.place}: {error}.") from None
    source = ["  exposure:", "    method: meta_analysis", f"    data: {_yaml(_relative(file.path, folder))}"]
    return ["", "accuracy:", *source, *_where_lines(file.rows)]


def _analysis_lines(file: TableFile[Study], validated: bool) -> list[str]:
    usable = [row for row in file.rows if row.table]
    tables = [_table_of(row) for row in usable]
    where = _where_lines(file.rows)
    pool = [_POOL] if len(usable) > 1 else []
    lines = ["", "analyses:"]
    if any(tables):
        together = sum(map(bool, tables)) > 1
        lines += [
            "  misclassification:",
            "    title: Corrected for misclassification",
            "    method: joint" if together else "    method: psa",
            *where,
            _MISCLASSIFICATION,
        ]
        lines += [_ACROSS] if together and not validated else []
    if any(isinstance(table, Table) for table in tables):
        lines += ["  each_study:", _BAYES, *where]
    if not tables or not all(tables):
        lines += [
            "  # To correct an estimate for misclassification, give it exposed_share and controls_per_case.",
            *("  ratio_bias:", _RATIO_BIAS, *pool, *where),
        ]
    return lines


def _where_lines(rows: Sequence[Study] | Sequence[Validation]) -> list[str]:
    """Leave out an outcome whose rows are all wrong, or suggest a column that tells repeats apart."""
    wrong, sound = [row for row in rows if row.problem], [row for row in rows if not row.problem]
    choices = {name: list(dict.fromkeys(row.columns[name] for row in sound)) for name in rows[0].columns}
    names = sorted((name for name in choices if name != "study"), key=lambda name: len(choices[name]))
    if wrong:
        # By any other column, the filter would go on hiding a study once its row was corrected.
        for name in (name for name in names if name.casefold() == "outcome"):
            is_category = len(choices[name]) < len(sound) and all(choices[name])
            if is_category and not any(row.columns[name] in choices[name] for row in wrong):
                return [f"    where: {_yaml({name: choices[name]})} # CHOOSE: this leaves out the wrong rows"]
        raise InputError(*(row.problem for row in wrong))
    if all(count == 1 for name, count in Counter(row.name for row in rows).items() if name):
        return []
    for name in names:
        if len({(row.name, row.columns[name]) for row in rows}) == len(rows):
            return [
                f"    # where: {_yaml({name: choices[name][0]})} # CHOOSE: some studies have several rows"
            ]
    return ["    # CHOOSE: some studies have several rows. Take one from each with `where`."]
