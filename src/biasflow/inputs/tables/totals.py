"""Tell rows of totals from studies, by their labels and their arithmetic together.

Neither is enough alone: TOTAL is the name of a real trial, and small counts can add up by chance.
"""

import re
from collections import Counter
from operator import add, sub

from biasflow.inputs.tables.cells import is_missing_number, lines_phrase
from biasflow.inputs.tables.sheet import Entry, Sheet

_WORDS = (
    r"(grand ?|sub-? ?)?totals?|sum|sums|overall|all|pooled|combined|summary|totale?s?|totaal|totalt|totaux"
    r"|gesamt|insgesamt|summe|somme|razem|toplam|итого|всего|合计|合計|总计|總計|総計|합계|σ|∑"
)
_ONLY_TOTAL = re.compile(
    rf"[(\[*]*({_WORDS})( (of )?(all )?(studies|trials|events))?\s*(\(.*\))?[\W_]*", re.I
)
_MENTIONS_TOTAL = re.compile(rf"(?<!\w)({_WORDS})(?!\w)", re.I)

Vector = tuple[int, ...]


def without_totals(sheet: Sheet, entries: list[Entry], labelled: bool) -> list[Entry]:
    """`labelled` says that the file has a column of labels, so that an empty one means something."""
    vectors = {entry.line: _vector(entry) for entry in entries}
    totals: set[int] = set()
    sums: dict[int, int] = {}  # line -> how many rows next to it add up to it
    for ordered in (entries, entries[::-1]):
        _scan([entry for entry in ordered if entry.line not in totals], vectors, labelled, totals, sums)
    rest = [entry for entry in entries if entry.line not in totals]
    if len(rest) > 1:
        grand = tuple(map(sum, zip(*(vectors[entry.line] for entry in rest), strict=True)))
        totals |= {entry.line for entry in rest if _is_grand_total(entry, vectors[entry.line], grand)}
    kept = [entry for entry in entries if entry.line not in totals]
    if totals:
        sheet.notes.append(f"Left out the totals on {lines_phrase(sorted(totals))}.")
    if len(kept) > 1 and not sheet.problems:  # wrong data spoils the sums
        captions = [_caption(entry) for entry in kept]
        repeats = Counter(captions)  # "all" in many rows of a column that is no label is a category
        for at, entry in enumerate(kept):
            if entry.line in sums:
                _doubt_sum(sheet, entry, sums[entry.line], len(kept))
            elif _ONLY_TOTAL.fullmatch(caption := captions[at]) and (
                caption == entry.name or repeats[caption] == 1
            ):
                _doubt_label(sheet, kept, at, vectors)
    return kept


def _vector(entry: Entry) -> Vector:
    # In millionths, so that person-time adds up exactly.
    return tuple([round(value * 1_000_000) if value else 0 for value in entry.values.values()])


def _caption(entry: Entry) -> str:
    """What the row calls itself, even where the column that says so is not known as the label."""
    if entry.name and not entry.name.isdigit():
        return entry.name
    return next((cell for cell in entry.cells if cell[:1].isalpha() and not is_missing_number(cell)), "")


def _mentions_total(entry: Entry) -> bool:
    texts = [entry.name] if entry.name and not entry.name.isdigit() else entry.cells
    return any(_MENTIONS_TOTAL.search(text) for text in texts)


def _scan(
    entries: list[Entry], vectors: dict[int, Vector], labelled: bool, totals: set[int], sums: dict[int, int]
) -> None:
    """Find the rows that are the sum of an unbroken run of the studies just before them."""
    if not entries:
        return
    running = (0,) * len(vectors[entries[0].line])
    seen, studies = {running: 0}, 0
    for entry in entries:
        vector = vectors[entry.line]
        if not any(vector):
            continue
        run = studies - seen.get(tuple(map(sub, running, vector)), studies)
        if run > 1:
            is_total = (labelled and not entry.name) or _mentions_total(entry)
        else:
            is_total = run == 1 and bool(_ONLY_TOTAL.fullmatch(entry.name))
        if is_total:
            totals.add(entry.line)
            continue
        if run > 1:
            sums[entry.line] = max(run, sums.get(entry.line, 0))
        running, studies = tuple(map(add, running, vector)), studies + 1
        seen[running] = studies


def _is_grand_total(entry: Entry, vector: Vector, grand: Vector) -> bool:
    """A row called a total, wherever it was sorted to, whose filled cells are the sums of all the others."""
    given = [value is not None for value in entry.values.values()]
    if not (any(vector) or _ONLY_TOTAL.fullmatch(entry.name)):
        return False
    adds_up = all(2 * own == whole for own, whole, filled in zip(vector, grand, given, strict=True) if filled)
    return adds_up and not entry.wrong and bool(_ONLY_TOTAL.fullmatch(_caption(entry)))


def _doubt_sum(sheet: Sheet, entry: Entry, run: int, rows: int) -> None:
    # Two rows add up to a third by chance, or by design in made-up data. Many do not.
    if run == rows - 1 and (run > 2 or not entry.name):
        sheet.problem(
            entry.line,
            None,
            "its counts are the sums of all the other rows, but it is not labelled as a total. If it is a "
            "total, delete it or label it Total; if it is a study, move it between two other rows",
        )
    else:
        sheet.warnings.append(
            f"The counts on line {entry.line} are the sums of the {run} rows next to it. "
            "It was kept as a study; delete it if it is a total."
        )


def _doubt_label(sheet: Sheet, entries: list[Entry], at: int, vectors: dict[int, Vector]) -> None:
    """A total that was not updated is at least as large as the row beside it. A smaller row is a study."""
    entry, neighbour = entries[at], entries[at - 1 if at else 1]
    cells = zip(vectors[entry.line], vectors[neighbour.line], entry.values.values(), strict=True)
    excess = [own - other for own, other, value in cells if value is not None]
    if excess and (min(excess) >= 0 or (at == len(entries) - 1 and sum(excess) >= 0)):
        sheet.problem(
            entry.line,
            None,
            f"{_caption(entry)!r} looks like a row of totals, but its counts are not the sums of the other "
            "rows. If it is a total, check the counts and delete it; if it is a study, add its year to it",
        )
    else:
        sheet.warnings.append(
            f"{_caption(entry)!r} on line {entry.line} was kept as a study: it is not a sum of other rows."
        )
