"""Notice a study that has several rows, and so would be counted more than once."""

import json
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence

from ..inputs.tables.records import Row
from ..methods.estimates import Caution, Flag, name_some


def repeated(names: Iterable[str]) -> list[str]:
    """The names that occur more than once. A row with no name is nobody's twin."""
    names = sorted(filter(None, names))
    counts = Counter(name.casefold() for name in names)
    return list({name.casefold(): name for name in names if counts[name.casefold()] > 1}.values())


def repeats_caution(names: Sequence[str], advice: str) -> tuple[Caution, ...]:
    if not names:
        return ()
    have = "has" if len(names) == 1 else "have"
    text = (
        f"{name_some(names, 4)} {have} several rows, each counted as a study of its own, so the same people "
        f"may count twice. {advice} If they are separate studies, give each its own label."
    )
    return (Caution(Flag.REPEATED_STUDIES, text),)


def how_to_choose(rows: Sequence[Row]) -> str:
    """Which columns tell one study's rows apart, and the `where` that keeps the most studies."""
    by_name = defaultdict(list)
    for row in rows:
        by_name[row.name.casefold()].append(row)
    groups = [group for name, group in by_name.items() if name and len(group) > 1]
    if not groups:
        return ""

    def told_apart(columns: list[str]) -> int:
        return sum(len({tuple(row.columns[each] for each in columns) for row in group}) for group in groups)

    def variety(column: str) -> int:
        return len({row.columns[column] for row in rows})

    # Of columns that do equally well, a category is likelier to be the cause than a measurement.
    candidates = sorted(set(rows[0].columns) - {"study"}, key=lambda column: (variety(column), column))
    chosen: list[str] = []
    while candidates:
        best = max(candidates, key=lambda column: told_apart([*chosen, column]))
        if told_apart([*chosen, best]) == told_apart(chosen):
            break
        chosen.append(best)
    if not chosen:
        return "No column tells the rows apart: delete the extra ones."
    settings = Counter(sorted(tuple(row.columns[each] for each in chosen) for row in rows))
    values = settings.most_common(1)[0][0]
    where = ", ".join(
        f"{_as_yaml(key)}: {_as_yaml(value)}" for key, value in zip(chosen, values, strict=True)
    )
    return f"They differ in {' and '.join(chosen)}: choose one, as with where: {{{where}}}."


def _as_yaml(text: str) -> str:
    is_plain = re.fullmatch(r"\w[\w .-]*", text) and text.lower() != "null"
    return text if is_plain else json.dumps(text, ensure_ascii=False)
