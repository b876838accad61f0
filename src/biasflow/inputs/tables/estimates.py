"""Read the ratio and interval that a row reports."""

import math
import re
from statistics import NormalDist
from typing import Any

from ...methods.reported import RATIOS, ReportedEstimate
from ...methods.table import CELLS
from .cells import MergedText, is_missing_number, lines_phrase, shorten, simplify
from .counts import DecimalMarks, spreadsheet_fault
from .estimate_columns import DIFFERENCE, FORMS, LIMITS, MARGINS, SPREADS, measure_of, read_header
from .header import columns_line
from .intervals import MOST_LOPSIDED, Cell, is_midway, lopsidedness, read_cell, rounding
from .layouts import RATE_CELLS
from .margins import add_margins
from .sheet import Entry, Sheet

_REFERENCE = re.compile(r"([01]([.,]0*)?)?\W*(ref|reference|referent)( group| category)?\W*", re.IGNORECASE)
_MEASURE_HEADER = re.compile(r"measure|metric|type|effect|estimate|statistic|ratio|^sm$", re.IGNORECASE)
_IS_REFERENCE = "This is a reference row, with no estimate of its own."
_EXPECTED = {1: "a number", 2: "an interval such as 1.02–2.08", 3: "an estimate such as 1.45 (1.02–2.08)"}


class _NoEstimateError(Exception):
    """The row is sound, but has no estimate to use."""


class _WrongRowError(Exception):
    """Its arguments are the message and the column."""


class _UnclearError(Exception):
    """The meaning of the columns is in doubt, and so is every row."""


def read_estimates(sheet: Sheet, marks: DecimalMarks) -> None:
    """Give an estimate to each entry that should use one."""
    # A file that is read for its counts is not refused for its estimates.
    is_strict = sheet.needs_estimates or any(entry.use == "reported" for entry in sheet.entries)
    questions, lopsided, counted, references, like_logs = [], [], [], [], []
    percentages = _percentages(sheet)
    for entry in sheet.entries:
        has_counts = any(None not in map(entry.counts.get, cells) for cells in (CELLS, RATE_CELLS))
        if entry.problems or entry.use == "counts":
            continue
        row = _Row(sheet, entry, percentages)
        if has_counts and not sheet.needs_estimates:
            if row.main in row.filled and read_cell(entry.cells[row.filled[row.main][0]]).numbers:
                sheet.with_both.append(entry)
            continue
        try:
            entry.estimate = row.estimate()
            sheet.with_both += [entry] if has_counts else []
            like_logs += [row] if row.has_error_of_log(entry.estimate) else []
        except _NoEstimateError as error:
            references += [entry] if str(error) == _IS_REFERENCE else []
            if has_counts and str(error) != _IS_REFERENCE:
                counted.append(entry.line)
            elif is_strict or str(error) == _IS_REFERENCE:
                entry.skipped = str(error)
        except _UnclearError as error:
            questions.append(str(error))
        except _WrongRowError as error:
            if is_strict:
                sheet.refuse_row(entry, *error.args)
            else:
                entry.skipped = f"Counts are missing, and the estimate cannot be used: {error.args[0]}."
                sheet.warnings.append(f"{sheet.locate(entry.line, error.args[1])}: {entry.skipped}")
        if row.is_lopsided:
            lopsided.append(row)
    add_margins(sheet, references, marks)
    # Logs that are all above 0 would pass for ratios, but lie midway between their limits.
    found = [entry.estimate for entry in sheet.entries if entry.estimate]
    if len(found) > 1 and all(is_midway(each.estimate, each.lower, each.upper) for each in found):
        questions += [row.scale_question() for row in lopsided if row.may_be_log()]
    if 2 * len(like_logs) > len(found):
        questions.append(like_logs[0].scale_question())
    if questions and is_strict:
        sheet.refuse(questions[0])
    elif questions:
        sheet.warnings.append(f"{sheet.place}: rows with no counts are skipped, as {questions[0]}.")
        for entry in sheet.entries:
            entry.estimate = None
    elif lopsided:
        sheet.warnings.append(
            f"{sheet.place}: on {lines_phrase(row.entry.line for row in lopsided)}, the interval is too "
            "lopsided on the log scale for rounding to explain. Check it for a typing error. An exact "
            "interval from a few cases can be like this too."
        )
    if counted:
        sheet.notes.append(f"Used the counts on {lines_phrase(counted)}, for want of a whole estimate.")


def _percentages(sheet: Sheet) -> set[int]:
    """The columns of shares that are out of 100. A workbook holds 30% as 0.3, so the header does not tell."""
    found = set()
    for at in sheet.estimate_columns.get("exposed_share", []):
        if re.search("%|per ?cent", sheet.headers[at], re.IGNORECASE):
            typed = [each.cells[at] for each in sheet.entries if not each.cells[at].endswith("%")]
            numbers = [float(number) for text in typed for number in read_cell(text).numbers]
            if any(number > 1 for number in numbers):
                found.add(at)
            elif numbers:
                sheet.notes.append(f"{sheet.headers[at]!r} has nothing over 1, so 0.3 there is taken as 30%.")
    return found


class _Row:
    """The cells of one row that belong to its estimate, by their canonical names."""

    def __init__(self, sheet: Sheet, entry: Entry, percentages: set[int]) -> None:
        self.sheet, self.entry, self.percentages, self.is_lopsided = sheet, entry, percentages, False
        self.filled: dict[str, list[int]] = {}
        for name, positions in sheet.estimate_columns.items():
            if found := [at for at in positions if not is_missing_number(entry.cells[at])]:
                self.filled[name] = found
        self.main = "estimate" if "estimate" in self.filled else "log_estimate"

    def estimate(self) -> ReportedEstimate:
        if any(_REFERENCE.fullmatch(self.entry.cells[at]) for at in self.sheet.estimate_numbers):
            raise _NoEstimateError(_IS_REFERENCE)
        if self.main not in self.filled:
            raise _NoEstimateError("The row has no estimate" + (" or table." if self.entry.counts else "."))
        if "measure" in self.filled and DIFFERENCE.fullmatch(simplify(self.text("measure"))):
            raise _NoEstimateError(f"The measure is {shorten(self.text('measure'))}, which is not a ratio.")
        form = self.form()
        self.main = form[0]
        sizes = [3] if len(form) == 1 else [2 if name.endswith("interval") else 1 for name in form]
        cells = [self.cell(name, size) for name, size in zip(form, sizes, strict=True)]
        texts = [number for cell in cells for number in cell.numbers]
        level = next((cell.level for cell in cells if cell.level), None) or self.level(form)
        values = self.ratio_and_limits([float(text) for text in texts], form, level)
        measure = cells[0].measure or self.measure()
        stated: dict[str, Any] = {name: self.fraction(name) for name in MARGINS if name in self.filled}
        try:
            estimate = ReportedEstimate(measure, *values, level, self.entry.design or None, **stated)
        except ValueError as error:
            raise _WrongRowError(f"{error}. Correct the row", None) from None
        if len(texts) == 3:
            self.is_lopsided = (
                lopsidedness(texts[0], texts[1], texts[2], self.main != "estimate") > MOST_LOPSIDED
            )
        if "estimate" in self.filled and "log_estimate" in self.filled:
            self.compare_scales()
        return estimate

    def column(self, name: str) -> int:
        """Several that differ, as crude and adjusted ratios do, need the user's choice."""
        texts = [self.entry.cells[at] for at in self.filled[name]]
        if len(set(map(measure_of, texts) if name == "measure" else texts)) == 1:
            return self.filled[name][0]
        lines = [self.mapping_from(name, at) for at in self.filled[name]]
        fix = f"Choose with {' or '.join(lines)}" if len(set(lines)) == len(lines) else "Rename all but one"
        raise _UnclearError(f"several columns could be the {name}. {fix}")

    def mapping_from(self, name: str, start: int) -> str:
        """The line that chooses a column, with the limits that follow it."""
        chosen = {name: start}
        following = {each: [at for at in found if at > start] for each, found in self.filled.items()}
        forms = [form[1:] for form in FORMS if form[0] == name and all(map(following.get, form[1:]))]
        if forms and len(read_cell(self.entry.cells[start]).numbers) != 3:
            chosen |= {each: following[each][0] for each in forms[0]}
        return f"`{columns_line({each: self.sheet.headers[at] for each, at in chosen.items()})}`"

    def text(self, name: str) -> str:
        return self.entry.cells[self.column(name)]

    def header(self, name: str) -> str:
        return self.sheet.headers[self.column(name)]

    def cell(self, name: str, size: int) -> Cell:
        text, column = self.text(name), self.column(name)
        if type(text) is MergedText:
            raise _WrongRowError("the cell is merged with the one above. Unmerge it and fill it in", column)
        if len(read_cell(text).numbers) != size:
            fault = f"{shorten(text)!r} is not {_EXPECTED[size]}. Correct it, or type NA"
            raise _WrongRowError(spreadsheet_fault(text) or fault, column)
        return read_cell(text)

    def fraction(self, name: str) -> float:
        text = self.text(name)
        if text.endswith("%") and len(numbers := read_cell(text[:-1].rstrip()).numbers) == 1:
            return round(float(numbers[0]) / 100, 12)
        number = float(self.cell(name, 1).numbers[0])
        return round(number / 100, 12) if self.column(name) in self.percentages else number

    def may_be_log(self) -> bool:
        """Whether the estimate was taken for a ratio only for want of the word "log"."""
        is_stated = "estimate" in self.sheet.options.columns or bool(self.entry.use)
        names_ratio = not read_header(self.header(self.main)).meanings.isdisjoint(RATIOS)
        return self.main == "estimate" and not is_stated and not names_ratio

    def has_error_of_log(self, read: ReportedEstimate) -> bool:
        """Whether the limits are the estimate ± z standard errors, as a log's are and a ratio's are not."""
        columns = self.filled.get("se") or self.filled.get("log_se")
        if not columns or not self.may_be_log() or not is_midway(read.estimate, read.lower, read.upper):
            return False
        as_log = read.standard_error * (read.upper - read.lower) / math.log(read.upper / read.lower)
        typed = map(float, read_cell(self.entry.cells[columns[0]]).numbers)
        return any(abs(error - as_log) < abs(error - read.standard_error) for error in typed)

    def form(self) -> tuple[str, ...]:
        """The names of the columns that make up this row's estimate."""
        if len(read_cell(self.text(self.main)).numbers) == 3:
            return (self.main,)
        # A plain "SE" is that of a log only beside a log, and "ES" beside "vi" may be a log itself.
        forms = [*FORMS[:-2], ("log_estimate", "se"), ("log_estimate", "variance")]
        for form in forms if self.may_be_log() else [*forms, *FORMS[-2:]]:
            if set(form) <= set(self.filled):
                return form
        others = {name.removeprefix("log_") for name in self.filled} & {*LIMITS, *SPREADS}
        if not others and not read_cell(self.text(self.main)).numbers:
            self.cell(self.main, 3)  # which raises
        is_null = float(self.cell(self.main, 1).numbers[0]) == (1 if self.main == "estimate" else 0)
        if others <= {"lower"} or others <= {"upper"}:
            raise _NoEstimateError(_IS_REFERENCE if is_null and not others else "The estimate lacks a limit.")
        raise _UnclearError(self.scale_question())

    def scale_question(self) -> str:
        headers = {name.removeprefix("log_"): self.sheet.headers[at[0]] for name, at in self.filled.items()}
        limits = {name: headers[name] for name in LIMITS if name in headers}
        spread = {f"log_{name}": headers[name] for name in SPREADS if name in headers}
        own = self.header(self.main)
        logs = {"log_estimate": own} | (spread or {f"log_{name}": header for name, header in limits.items()})
        ratios = f"add `{columns_line({'estimate': own} | (limits or spread))}`"
        if self.main == "log_estimate":
            other = "If the limits are ratios, give the estimate as a ratio too"
        elif spread and not limits:
            other = f"If {own!r} is a ratio and the other is for its log, {ratios}"
        else:
            other = f"If they are ratios, {ratios}"
        return f"the scale is not clear. If all are on the log scale, add `{columns_line(logs)}`. {other}"

    def measure(self) -> str:
        header, given = self.header(self.main), measure_of(self.sheet.options.measure or "")
        named = read_header(header).measure
        if "measure" in self.filled:
            text, column = self.text("measure"), self.header("measure")
            if not measure_of(text):
                fault = f"{shorten(text)!r} is not a measure. Type OR, RR, HR or IRR"
                raise _WrongRowError(fault, self.column("measure"))
            if read_header(text).name == "log_estimate" and self.may_be_log():
                raise _UnclearError(f"the measure {text!r} is a log, so {self.scale_question()}")
            # Under another header, HR may be "high risk", so it does not overrule the estimate's header.
            is_sure = "measure" in self.sheet.options.columns or _MEASURE_HEADER.search(column)
            if is_sure or named in ("", measure_of(text)):
                return measure_of(text)
            if not given:
                choices = f"`{columns_line({'measure': column})}` or `measure: {named}`"
                raise _UnclearError(f"{header!r} and {column!r} name different measures. Add {choices}")
        if measure := self.entry.measure or named or given:
            return measure
        if columns := self.sheet.estimate_columns.get("measure"):
            raise _WrongRowError("the measure is missing. Type OR, RR, HR or IRR", columns[0])
        raise _UnclearError(
            f"the file does not say which ratio {header!r} is. Add `measure: OR` (or RR, HR or IRR) beside "
            "its `path:`, or give it a measure column"
        )

    def level(self, form: tuple[str, ...]) -> float:
        if "level" in self.filled:
            level = self.fraction("level")
            if not (0.5 <= level < 1 or 50 <= level < 100):
                fault = f"{self.text('level')} is not a confidence level. Type one such as 0.95"
                raise _WrongRowError(fault, self.column("level"))
            return level if level < 1 else round(level / 100, 12)
        levels = {stated for name in form if (stated := read_header(self.header(name)).level)}
        if len(levels) > 1:
            raise _UnclearError("the headers of the limits name different confidence levels. Correct one")
        return levels.pop() if levels else 0.95

    def ratio_and_limits(
        self, values: list[float], form: tuple[str, ...], level: float
    ) -> tuple[float, float, float]:
        """`values` are an estimate and either its limits, or its standard error or variance."""
        is_log, column = self.main == "log_estimate", self.column(self.main)
        shown, null = ", ".join(f"{value:g}" for value in values), 0 if is_log else 1
        if values in ([null] * 3, [null, 0], [null, 0, 0]):
            raise _NoEstimateError(_IS_REFERENCE)
        if not is_log and min(values) < 0 and len(values) == 3 and is_midway(*values):
            raise _UnclearError(f"a ratio is always above 0, so {self.scale_question()}")
        if not is_log and min(values if len(values) == 3 else values[:1]) <= 0:
            raise _WrongRowError(
                f"a ratio and its limits must be above 0, but are {shown}. Correct them", column
            )
        if len(values) == 2:
            if values[1] <= 0:
                raise _WrongRowError(f"{values[1]:g} must be above 0. Correct it", self.column(form[1]))
            error = math.sqrt(values[1]) if form[1].endswith("variance") else values[1]
            centre, half = (
                values[0] if is_log else math.log(values[0]),
                NormalDist().inv_cdf((1 + level) / 2) * error,
            )
            values, is_log = [centre, centre - half, centre + half], True
        if is_log and max(map(abs, values)) > 100:
            raise _WrongRowError(f"{shown} are too large for the log of a ratio. Check their scale", column)
        estimate, lower, upper = (float(f"{math.exp(each):.14g}") for each in values) if is_log else values
        if not lower <= estimate <= upper or lower == upper:
            cause = "the estimate must lie within its limits, with the lower below the upper"
            raise _WrongRowError(f"{cause}, but they are {shown}. Correct them", column)
        return estimate, lower, upper

    def compare_scales(self) -> None:
        """A file with both scales may have a crude estimate on one, and an adjusted one on the other."""
        ratios, logs = (
            read_cell(self.entry.cells[self.filled[name][0]]).numbers for name in ("estimate", "log_estimate")
        )
        if ratios and logs and (ratio := float(ratios[0])) > 0:
            tolerance = rounding(logs[0]) + rounding(ratios[0]) / ratio + 0.01
            if abs(math.log(ratio) - float(logs[0])) > tolerance:
                place = self.sheet.locate(self.entry.line, self.column(self.main))
                self.sheet.warnings.append(
                    f"{place}: this was used, but {logs[0]} is not the log of {ratios[0]}."
                )
