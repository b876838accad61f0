"""The main results of a run, in the terminal."""

import shlex
from pathlib import Path

from rich import box
from rich.console import Console
from rich.table import Table

from ..report import findings, wording
from ..report.answer import answers, closing_lines
from ..report.view import RunView

_MOST_ROWS = 12  # of an analysis


def print_results(folder: Path) -> int:
    """Returns the exit status."""
    view = RunView(folder)
    console = Console(markup=False, highlight=False, emoji=False)
    if not console.is_terminal:
        console.width = 120
    pooled = {each.analysis: each for each in answers(view)}
    for name in dict.fromkeys([*pooled, *view.config.analyses]):
        analysis = view.config.analyses[name]
        kind = ", ".join(dict.fromkeys([analysis.method, analysis.headline]))
        console.print(f"\n{_printable(view.title(name))} ({kind})", style="bold")
        if answer := pooled.get(name):
            note = f" {answer.note}" if answer.flags else ""
            console.print(_printable(answer.in_brief + note), soft_wrap=True)
        if len(view.results[name]) <= _MOST_ROWS:
            console.print(_table(view, name))
        console.print(findings.study_by_study(view, name))
        if 0 < (subgroups := _subgroup_table(view, name)).row_count <= _MOST_ROWS:
            console.print(subgroups)
    if not view.config.analyses and len(view.results["observed"]) <= _MOST_ROWS:
        console.print(_table(view, "observed"))
    console.print()
    for concern in findings.concerns(view):
        console.print(f"{concern.flag}: {concern.extent}. {concern.meaning}", style="yellow", soft_wrap=True)
    failures = {
        f"Failed: {study} in {name}. {row.note}": None
        for name, by_study in view.results.items()
        for study, rows in by_study.items()
        for row in rows
        if row.status == "failed"
    }
    for failure in list(failures)[:_MOST_ROWS]:
        console.print(failure, style="red", soft_wrap=True)
    if view.config.analyses and len(view.tables) > view.config.figures.per_study_up_to:
        print(f"More figures: biasflow plot {shlex.quote(str(folder))} --study NAME, or --forest")
    if stan := view.run["stan"]:
        print(f"Stan backend: {stan['name']} ({stan['version']})")
    print(f"Report: {folder / 'report.html'}")
    console.print("", *map(_printable, closing_lines(view)), sep="\n", style="bold", soft_wrap=True)
    return 1 if failures else 0


def _new_table(*headings: str) -> Table:
    return Table(*headings, box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)


def _printable(label: str) -> str:
    return "".join(filter(str.isprintable, label))


def _subgroup_table(view: RunView, analysis: str) -> Table:
    table = _new_table("pooled subgroup", "", "observed", "corrected", "flags")
    for before, *_, after in view.pools[analysis]:
        if after.subgroup:
            label = f"{_printable(after.subgroup)} (k={after.studies:,})"
            table.add_row(
                label, after.measure, wording.interval(before), wording.interval(after), " ".join(after.marks)
            )
    return table


def _table(view: RunView, analysis: str) -> Table:
    columns = ["observed"] if analysis == "observed" else ["observed", "corrected"]
    table = _new_table("study", "", *columns, "flags")
    for study, rows in view.results[analysis].items():
        observed, corrected = view.main_pair(analysis, study)
        own = corrected.flags.replace(";", " ").split()
        others = {flag: row.model for row in reversed(rows) for flag in row.flags.split(";") if flag}
        flags = [*own, *(f"({model}: {flag})" for flag, model in others.items() if flag not in own)]
        intervals = [wording.interval(observed) if observed else "", wording.interval(corrected)]
        table.add_row(_printable(study), corrected.measure, *intervals[: len(columns)], " ".join(flags))
    return table
