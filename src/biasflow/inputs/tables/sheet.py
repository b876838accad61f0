"""The working state of one reading: the rows so far, and what there is to tell the user."""

from dataclasses import dataclass, field

from biasflow.errors import InputError
from biasflow.inputs.tables.limits import MAX_PROBLEMS


@dataclass(slots=True)
class Entry:
    """A row on its way to becoming a study."""

    line: int
    cells: list[str]
    name: str = ""
    values: dict[str, float | None] = field(default_factory=dict)  # the columns of counts, as typed
    counts: dict[str, float | None] = field(default_factory=dict)  # the cells of the table
    columns: dict[str, str] = field(default_factory=dict)
    wrong: bool = False


@dataclass
class Sheet:
    place: str
    header_line: int
    headers: list[str]
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    problems: list[tuple[int, str]] = field(default_factory=list)

    def problem(self, line: int, column: int | None, message: str) -> None:
        where = "" if column is None else f", column {self.headers[column]!r}"
        self.problems.append((line, f"{self.place}, line {line}{where}: {message}."))

    def raise_problems(self) -> None:
        messages = [message for _, message in sorted(self.problems, key=lambda problem: problem[0])]
        if (more := len(messages) - MAX_PROBLEMS) > 0:
            messages[MAX_PROBLEMS:] = [f"{self.place}: and {more:,} more problems."]
        if messages:
            raise InputError(*messages)
