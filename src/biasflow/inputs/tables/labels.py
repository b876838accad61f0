"""Label the studies, and make the labels unique whatever the order of the rows."""

import re
from collections import defaultdict
from collections.abc import Iterator
from itertools import count

from .cells import is_missing_text, is_number, lines_phrase, simplify, tidy, words
from .sheet import Entry, Sheet, first_filled_column

_AUTHORS = ("author", "authors", "firstauthor")
_LABELS = ("study", "studlab", "studyname", "studylabel", *_AUTHORS, "trial", "id", "studyid")
_YEARS = ("year", "publicationyear", "pubyear")
_LABEL_WORDS = re.compile(
    r"(stud(y|ies|ie)|[eé]tude|estudio|authors?|aut(or|eur)|trials?|references?|ref|citation|paper|article"
    r"|publication|source|label|slab|name|trialnam|surname|acronym)"
)
_BESIDE_LABEL = {
    "first",
    "1",
    "st",
    "last",
    "lead",
    "year",
    "yr",
    "date",
    "and",
    "or",
    "of",
    "subgroup",
    "id",
    "s",
}
_LONGEST_QUALIFIER = 60


def find_label_columns(headers: list[str], counts: list[int], revman: bool) -> list[int]:
    """The position of the label, followed by that of the year if the label is an author."""
    keys = ["" if index in counts else simplify(header) for index, header in enumerate(headers)]
    name = next((name for name in (*(["name"] if revman else []), *_LABELS) if name in keys), None)
    if name is None:
        return []
    years = [keys.index(year) for year in _YEARS if year in keys and name in _AUTHORS]
    return [keys.index(name), *years[:1]]


def name_entries(sheet: Sheet, study: int | None, revman: bool) -> None:
    """`study` is the column of that name, or that the user gave."""
    columns = find_label_columns(sheet.headers, sheet.number_columns, revman) if study is None else [study]
    if not columns and not sheet.headers[first := first_filled_column(sheet)]:
        # An unnamed first column of words holds the labels, as in a table from R or pandas.
        columns = [] if any(is_number(entry.cells[first]) for entry in sheet.entries) else [first]
    sheet.label_columns = columns = columns or _label_by_words(sheet)
    if not columns:
        return
    for entry in sheet.entries:
        entry.name = tidy(entry.cells[columns[0]])
        year = tidy(entry.cells[columns[-1]]).removesuffix(".0").removesuffix(",0")
        if entry.name and not is_missing_text(year) and year not in entry.name:
            entry.name += f" {year}"


def _label_by_words(sheet: Sheet) -> list[int]:
    """A header such as "Reference" may mean something else, so its cells must look like labels too."""
    simple = [simplify(header) for header in sheet.headers]
    for index, header in enumerate(sheet.headers):
        found = set(words(header)) - _BESIDE_LABEL
        if not found or not all(map(_LABEL_WORDS.fullmatch, found)) or index in sheet.number_columns:
            continue
        if simple[index] in (
            "publicationyear",
            "yearofpublication",
            "studyyear",
            "yearofstudy",
            "publicationdate",
        ):
            continue
        texts = [entry.cells[index] for entry in sheet.entries if entry.cells[index]]
        is_varied = len(set(texts)) > min(1, len(texts) - 1) and 2 * len(set(texts)) >= len(texts)
        is_sure = found & {"study", "author", "authors"} or all(
            re.search(r"\D(19|20)\d\d", text) for text in texts
        )
        if not all(map(is_number, texts)) and (is_varied or is_sure):
            years = [simple.index(year) for year in _YEARS if year in simple and "author" in simple[index]]
            return [index, *years[:1]]
    return []


def unique_labels(sheet: Sheet) -> list[str]:
    entries, labelled = sheet.entries, bool(sheet.label_columns)
    groups = defaultdict(list)
    for number, entry in enumerate(entries, 1):
        groups[entry.name or (f"row {number}" if labelled else str(number))].append(entry)
    taken = {name for name, group in groups.items() if len(group) == 1}
    labels = {group[0].line: name for name, group in groups.items() if name in taken}
    repeated = sorted(set(groups) - taken)
    for name in repeated:
        labels |= _tell_apart(name, groups[name], taken)
    if repeated:
        example = min(labels[entry.line] for entry in groups[repeated[0]])
        sheet.notes.append(f"Repeated labels were made unique, as in {example!r}.")
    if labelled and (lines := [entry.line for entry in entries if not entry.name]):
        sheet.warnings.append(
            f"No label on {lines_phrase(lines)}, so the row number is used. Check that each row is a study."
        )
    _warn_of_duplicates(sheet)
    return [labels[entry.line] for entry in entries]


def _tell_apart(name: str, group: list[Entry], taken: set[str]) -> dict[int, str]:
    """Add a word that differs between the rows or, failing that, their rank by counts."""
    labels = next((found for found in _qualified(name, group) if taken.isdisjoint(found)), None)
    if labels is None:
        group = sorted(group, key=lambda entry: (_counts(entry), sorted(entry.columns.items())))
        free = (label for rank in count(1) if (label := f"{name} ({rank})") not in taken)
        labels = [next(free) for _ in group]
    taken.update(labels)
    return {entry.line: label for entry, label in zip(group, labels, strict=True)}


def _qualified(name: str, group: list[Entry]) -> Iterator[list[str]]:
    headers = sorted(group[0].columns, key=lambda each: (each not in ("outcome", "subgroup"), simplify(each)))
    for header in headers:
        texts = {entry.columns[header] for entry in group}
        if len(texts) == len(group) and all(map(_is_word, texts)):
            labels = [f"{name} ({tidy(entry.columns[header])})" for entry in group]
            if len(set(labels)) == len(group):
                yield labels


def _is_word(text: str) -> bool:
    # Numbers say little without their header, and are spelled differently from one save to the next.
    wordy = any(map(str.isalpha, text)) and not is_missing_text(text) and not is_number(text)
    return wordy and len(text) <= _LONGEST_QUALIFIER


def _counts(entry: Entry) -> tuple[float, ...]:
    counts = [-1 if value is None else value for value in entry.counts.values()]
    if entry.estimate:
        counts += [entry.estimate.estimate, entry.estimate.lower, entry.estimate.upper]
    return tuple(counts)


def _warn_of_duplicates(sheet: Sheet) -> None:
    groups = defaultdict(list)
    for entry in sheet.entries:
        if any(entry.counts.values()) or entry.estimate:
            groups[entry.name, _counts(entry)].append(entry)
    for (name, _), group in groups.items():
        if len(group) > 1:
            exact = all(entry.columns == group[0].columns for entry in group)
            what = (
                "exact duplicates"
                if exact
                else f"duplicates in label and {'estimate' if group[0].estimate else 'counts'}"
            )
            sheet.warnings.append(
                f"The rows on {lines_phrase([entry.line for entry in group])}{f' ({name})' if name else ''} "
                f"are {what}. All were kept; delete any that was entered twice."
            )
