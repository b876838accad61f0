"""Tell rows of totals from studies, by their labels and their arithmetic together.

Neither is enough alone: TOTAL is the name of a real trial, and small counts can add up by chance.
"""

import re
from collections import Counter
from operator import add, sub

from .cells import is_missing_number, lines_phrase, listing
from .sheet import Entry, Sheet

_WORDS = (
    r"(grand ?|sub-? ?)?totals?|sum|sums|overall|all|pooled|combined|summary|totale?s?|totaal|totalt|totaux"
    r"|gesamt|insgesamt|summe|somme|razem|toplam|итого|всего|合计|合計|总计|總計|総計|합계|σ|∑"
)
_ONLY_TOTAL = re.compile(
    rf"[(\[*]*({_WORDS})( (of )?(all )?(studies|trials|events))?\s*(\(.*\))?[\W_]*", re.I
)
# The labels that Stata, metafor, meta and people give to a pooled result.
_METHOD = r"D\+?L|I-?V(het)?|M-?H|(RE)?ML|PM|HKSJ|Peto|inverse[- ]variance|Mantel\WHaenszel|random|fixed"
_RESULT = (
    r"overall|pooled|summary|combined|meta[- ]?analysis|[RFEC]E(?= model)|prediction interval"
    rf"|(random|fixed|common|equal)[- ]effects?|(sub-?group|total)(?=\W+({_METHOD})\b)"
)
_DETAIL = (
    r"estimates?|effects?|results?|model|size|ES|a?(OR|RR|HR|IRR)|(odds|risk|hazard) ratio|relative risk"
)
_POOLED = re.compile(
    rf"\W*(({_METHOD})\W+)?({_RESULT})(\W+(?>({_RESULT}|{_METHOD}|{_DETAIL})\b))*( for \D+)?\W*"
    rf"|((all|total|{_RESULT})\b.* studies|all .*(trials|cohorts))\W*|sub-?total\b\D*",
    re.I,
)
_STATISTICS = re.compile(r"[(\[].*[)\]]\W*$|\b(I\W?(2|²|squared)|[pkQ]) ?[=<].*", re.I)
_CITATION = re.compile(r"\((19|20)\d\d[a-z]?\)|\bet al\b")
_LONGEST_LABEL = 300
_MENTIONS_TOTAL = re.compile(rf"(?<!\w)({_WORDS})(?!\w)", re.I)


def is_named_total(text: str) -> bool:
    if len(text) > _LONGEST_LABEL or _CITATION.search(text):
        return False
    return bool(_ONLY_TOTAL.fullmatch(text) or _POOLED.fullmatch(_STATISTICS.sub("", text)))


def drop_pooled_estimates(sheet: Sheet) -> None:
    """Estimates do not add up, so only its label shows that a row is a pooled result."""
    pooled = {
        entry: caption
        for entry in sheet.entries
        if not any(entry.typed.values())
        and any(entry.cells[at] for at in sheet.estimate_numbers)
        and is_named_total(caption := _caption(entry))
        and (entry.name or not sheet.label_columns)
    }
    if pooled:
        which = listing(map(repr, dict.fromkeys(pooled.values())), 5)
        lines = lines_phrase(entry.line for entry in pooled)
        sheet.warnings.append(f"Left out {which} on {lines} as pooled. If it is a study, add its year to it.")
        sheet.entries = [entry for entry in sheet.entries if entry not in pooled]


def drop_totals(sheet: Sheet) -> None:
    # In millionths, so that person-time adds up exactly.
    counts = {entry: [round((n or 0) * 1_000_000) for n in entry.typed.values()] for entry in sheet.entries}
    sums: dict[Entry, int] = {}  # how many rows next to an entry add up to it
    kept = _without_sums(sheet, sheet.entries, counts, sums)
    kept = _without_sums(sheet, kept[::-1], counts, sums)[::-1]
    if len(kept) > 1:
        whole = [sum(column) for column in zip(*(counts[entry] for entry in kept), strict=True)]
        kept = [entry for entry in kept if not _is_grand_total(entry, counts[entry], whole)]
    if totals := set(sheet.entries) - set(kept):
        sheet.notes.append(f"Left out the totals on {lines_phrase(entry.line for entry in totals)}.")
    sheet.entries = kept
    # Wrong data spoils the sums, so doubts can wait if it is about to be refused.
    if len(kept) > 1 and not sheet.problems and (sheet.options.keep_bad_rows or not sheet.row_problems):
        captions = [_caption(entry) for entry in kept]
        repeats = Counter(captions)  # "all" in many rows of a column that is no label is a category
        for at, (entry, caption) in enumerate(zip(kept, captions, strict=True)):
            if entry in sums:
                _doubt_sum(sheet, entry, sums[entry])
            elif is_named_total(caption) and (caption == entry.name or repeats[caption] == 1):
                _doubt_label(sheet, entry, counts[entry], counts[kept[at - 1 if at else 1]])


def _caption(entry: Entry) -> str:
    """What the row calls itself, even where the column that says so is not known as the label."""
    if entry.name and not entry.name.isdigit():
        return entry.name
    return next((cell for cell in entry.cells if cell[:1].isalpha() and not is_missing_number(cell)), "")


def _without_sums(
    sheet: Sheet, entries: list[Entry], counts: dict[Entry, list[int]], sums: dict[Entry, int]
) -> list[Entry]:
    """Leave out the totals of an unbroken run of studies just before them. Other such sums go in `sums`."""
    running = (0,) * len(sheet.match.used)
    studies_by_sum, studies, kept = {running: 0}, 0, []
    for entry in entries:
        if any(counts[entry]):
            run = studies - studies_by_sum.get(tuple(map(sub, running, counts[entry])), studies)
            if (run > 1 and _may_be_total(sheet, entry)) or (run == 1 and is_named_total(entry.name)):
                continue
            if run > 1:
                sums[entry] = max(run, sums.get(entry, 0))
            running, studies = tuple(map(add, running, counts[entry])), studies + 1
            studies_by_sum[running] = studies
        kept.append(entry)
    return kept


def _may_be_total(sheet: Sheet, entry: Entry) -> bool:
    texts = [entry.name] if entry.name and not entry.name.isdigit() else entry.cells
    is_named = any(_MENTIONS_TOTAL.search(text) or is_named_total(text) for text in texts)
    return is_named or bool(sheet.label_columns and not entry.name)


def _is_grand_total(entry: Entry, counts: list[int], whole: list[int]) -> bool:
    """A row called a total, wherever it was sorted to, whose filled cells are the sums of all the others."""
    if entry.problems or not is_named_total(_caption(entry) if any(counts) else entry.name):
        return False
    cells = zip(counts, whole, entry.typed.values(), strict=True)
    return all(2 * own == total for own, total, typed in cells if typed is not None)


def _doubt_sum(sheet: Sheet, entry: Entry, run: int) -> None:
    # Two rows add up to a third by chance, or by design in made-up data. Many do not.
    if run == len(sheet.entries) - 1 and (run > 2 or not entry.name):
        fix = (
            "If it is a total, delete it or label it Total; if it is a study, move it between two other rows"
        )
        cause = "its counts are the sums of all the other rows, but it is not labelled as a total"
        sheet.refuse_row(entry, f"{cause}. {fix}")
    else:
        cause = f"The counts on line {entry.line} are the sums of the {run} rows next to it"
        sheet.warnings.append(f"{cause}. It was kept as a study; delete it if it is a total.")


def _doubt_label(sheet: Sheet, entry: Entry, counts: list[int], neighbour: list[int]) -> None:
    """A total that was not updated is at least as large as the row beside it. A smaller row is a study."""
    cells, caption = zip(counts, neighbour, entry.typed.values(), strict=True), repr(_caption(entry))
    excess = [own - other for own, other, typed in cells if typed is not None]
    if excess and (min(excess) >= 0 or (entry is sheet.entries[-1] and sum(excess) >= 0)):
        fix = "If it is a total, check the counts and delete it; if it is a study, add its year to it"
        cause = f"{caption} looks like a row of totals, but its counts are not the sums of the other rows"
        sheet.refuse_row(entry, f"{cause}. {fix}")
    else:
        cause = "it is not a sum of other rows"
        sheet.warnings.append(f"{caption} on line {entry.line} was kept as a study: {cause}.")
