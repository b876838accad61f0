"""Find the columns of reported estimates by the words in their headers."""

import re
from collections.abc import Callable, Collection, Mapping
from functools import lru_cache
from typing import NamedTuple

from ...methods.reported import RATIOS
from .cells import is_missing_number, matching, simplify, words
from .intervals import MOST_LOPSIDED, level_of, lopsidedness, read_cell

# The ways to give an estimate, in order of preference. One column is enough if it holds the limits too.
FORMS = (
    ("estimate", "lower", "upper"),
    ("estimate", "interval"),
    ("log_estimate", "log_se"),
    ("log_estimate", "log_variance"),
    ("log_estimate", "log_lower", "log_upper"),
    ("log_estimate", "log_interval"),
    ("estimate", "log_se"),
    ("estimate", "log_variance"),
)
NUMBER_NAMES = tuple(dict.fromkeys(name for form in FORMS for name in form))
LIMITS, SPREADS = ("lower", "upper", "interval"), ("se", "variance")
MARGINS = ("exposed_share", "controls_per_case")
ESTIMATE_NAMES = (*NUMBER_NAMES, "measure", "level", *MARGINS)

Columns = dict[str, list[int]]  # the positions that could be each canonical name

# Headers whose case or punctuation carries their meaning, which `words` would lose.
_AS_TYPED = {
    r"\ba?POR\b": "OR",
    r"^\[\d+% [^\]]*$": "lower",  # Stata's [95% Conf. and Interval]
    r"(?i)^interval\]$": "upper",
}
_PHRASES = {
    "contrast": r"\b(low|high) (vs|versus) (low|high)\b",
    "or": r"(prevalence )?odds? ?ratios?",
    "irr": r"(incidence )?(rate|incidence density) ?ratios?",
    "rr": r"(risk|prevalence) ?ratios?|relative ?risks?",
    "hr": r"(sub ?(distribution )?)?hazards? ?(rate )?ratios?|\bs hr\b",
    "se": r"\b(standard|std?) ?err(or)?|\bs e\b",
    "ci": r"(confidence|conf|credible) ?(intervals?|int|limits?|bounds?)|\bc i\b",
    "es": r"effect ?sizes?|exp (coef|beta|b)\b",
    "lower": r"\b2 5\b|\bci start|^l\b|\bl$",
    "upper": r"\b97 5\b(?! ci)|\bci end|^u\b|\bu$",
}
# What each word means. A word may be several of these run together, as "selogrr" is.
_MEANINGS = {
    "OR": "or|aor",
    "RR": "rr|arr|pr|apr",
    "HR": "hr|ahr|shr",
    "IRR": "irr|airr",
    "estimate": "estimates?|est|es|cor",
    "effect": "effect|ratio",
    "log": "log|ln|giv",
    "log estimate": "yi|te|beta|coef|coeff|coefficient",
    "log OR": "lor",
    "lower": "lower|low|lo|lb|ll|lci|lcl|cil|lwr|min|inf",
    "upper": "upper|up|high|hi|ub|ul|uci|ucl|ciu|upr|max|sup",
    "interval": "ci|cis|cri|cl|ic|ki|interval",
    "se": "se",
    "variance": "variance|var",
    "log se": "sei",
    "log variance": "vi",
    "": "(un)?adj(usted)?|crude|multivaria(ble|te)|fully|reported|point|limits?|bounds?|conf",
}
_FILLERS = re.compile("a|c|x|of|the|for|and|with|to|its|value|natural|mean|peto|meta")
_OTHER_QUANTITIES = re.compile("p|pval|pvalue|z|weight|reduction|excess|difference|inverse|used")
FROM_A_RATIO = re.compile(
    r"(?<![\w.])(?<!model )(1|100) ?([-−–/]|minus) ?\(?(a|adj\w*\.? )?(OR|RR|HR|IRR|odds|risk|rel|haz|rate)"
    r"|(OR|RR|HR) ?[-−–] ?1\)|vaccine eff|^1/",
    re.IGNORECASE,
)
_MODEL = re.compile(r"model|(un)?adj(usted)?|crude|(multi|uni)varia(ble|te)|mv")
_BESIDE_MODEL = re.compile(r"\d|i+|full|final|basic|(ful|minimal|maximal)ly|most|age|sex")
_DESCRIPTIVE = re.compile(
    "mean|median|range|iqr|age|years?|months?|follow|duration|dose|prevalence|incidence"
)
_ORDINARY_WORDS = {"pres", "minor", "sell", "tell", "hill", "lose"}  # which only seem run together
_WORD = re.compile("|".join(f"(?:{pattern})" for pattern in _MEANINGS.values()))
_NAMED_COLUMNS = {
    "measure": r"(typeof)?(effect|summary|risk)?(size)?(measure|metric)(type|ofeffect|ofassociation)?|sm"
    r"|(effect|estimate|es|effectsize)type|typeof(effect|estimate)",
    "level": r"(ci|conf|confidence)?level",
    "exposed_share": "exposedshare",
    "controls_per_case": "controlspercase",
}
# What lies under a header that says "CI", by how many numbers are in each of its columns.
_SPANS: dict[tuple[int, ...], tuple[str, ...]] = {
    (2,): ("interval",),
    (3,): ("estimate",),
    (1, 1): ("lower", "upper"),
    (1, 2): ("estimate", "interval"),
    (1, 1, 1): ("estimate", "lower", "upper"),
}
DIFFERENCE = re.compile(r"s?md|wmd|rd|.*difference|hedgesg|cohensd")
_USUAL_LEVEL = re.compile(r"0?[.,](80*|9\d*)|(90|95|97[.,]5|99)([.,]0+)? ?%?")
_LEVEL = re.compile(r"(?<![\d.,])(?:0?\.)?([89]\d(?:[.,]\d)?)(?!\d)")


class Header(NamedTuple):
    """What the words of a header say."""

    name: str  # canonical, or "se" or "variance" where the scale is not said; "" for any other column
    meanings: frozenset[str] = frozenset()
    other_words: frozenset[str] = frozenset()
    level: float | None = None

    @property
    def measure(self) -> str:
        named = [measure for measure in RATIOS if measure in self.meanings]
        return named[0] if len(named) == 1 else ""


def _split_word(word: str) -> list[str]:
    """The meanings of the known words that were run together in `word`, or [] if it is another word."""
    for end in range(min(len(word), 14), 1, -1):
        if _WORD.fullmatch(word[:end]) and len(word) < 30 and word not in _ORDINARY_WORDS:
            rest = _split_word(word[end:])
            if rest or end == len(word):
                return [next(m for m, each in _MEANINGS.items() if re.fullmatch(each, word[:end])), *rest]
    return []


@lru_cache(maxsize=10_000)
def read_header(text: str) -> Header:
    phrase = text
    for pattern, word in _AS_TYPED.items():
        phrase = re.sub(pattern, word, phrase)
    phrase = " ".join(words(phrase))
    for word, pattern in _PHRASES.items():
        phrase = re.sub(pattern, f" {word} ", phrase).strip()
    found = phrase.split()
    meanings: set[str] = set()
    other = set()
    for at, word in enumerate(found):
        if word == "or" and _is_conjunction(text, found, at):
            continue
        if parts := _split_word(word):
            meanings.update(" ".join(parts).split())
        elif not _FILLERS.fullmatch(word) and not _LEVEL.fullmatch(word):
            other.add(word)
    is_limit = bool(meanings & {"lower", "upper", "interval"})
    level = (
        _LEVEL.search(text) if is_limit and not re.search(r"\b97 5\b(?! ci)", " ".join(words(text))) else None
    )
    name = _canonical_name(meanings, other, text)
    return Header(name, frozenset(meanings), frozenset(other), level_of(level))


def _is_conjunction(text: str, found: list[str], at: int) -> bool:
    """In "dead or alive" and "HR or RR", it is no odds ratio."""
    if not 0 < at < len(found) - 1 or "OR" in text or "or" not in words(text):
        return False
    return {*_split_word(found[at - 1]), *_split_word(found[at + 1])} <= set(RATIOS)


def _canonical_name(meanings: set[str], other: set[str], text: str) -> str:
    has_ratio = not meanings.isdisjoint(RATIOS)
    is_other_log = "log" in meanings and other & {"2", "10"}
    if any(map(_OTHER_QUANTITIES.fullmatch, other)) or is_other_log or FROM_A_RATIO.search(text):
        return ""
    if any(word.isalpha() for word in other) and not has_ratio and "interval" not in meanings:
        return ""
    scale = "log_" if "log" in meanings else ""
    if "se" in meanings or "variance" in meanings:
        return scale + ("se" if "se" in meanings else "variance")
    if limits := meanings & {"lower", "upper"}:
        return scale + (limits.pop() if len(limits) == 1 else "interval")
    if has_ratio or meanings & {"estimate", "effect"} or simplify(text) == "givmean":
        return scale + "estimate"
    return scale + "interval" if "interval" in meanings else ""


def measure_of(text: str) -> str:
    """The one ratio that the words name, such as HR for "adj. hazard ratio", or else ""."""
    header = read_header(text)
    return header.measure if header.name.endswith("estimate") and not header.other_words else ""


def find_estimate_columns(
    headers: list[str], rows: list[list[str]], mapping: Mapping[str, str], counts: Collection[int] = ()
) -> Columns:
    """The columns under `headers` that could make up an estimate. `counts` are taken already."""
    mapped = {name: matching(header, headers) for name, header in mapping.items()}
    taken = {*counts, *(index for found in mapped.values() for index in found)}
    names = ["" if index in taken else read_header(text).name for index, text in enumerate(headers)]
    if not any(name.endswith("estimate") for name in [*names, *mapped]):
        return {}

    def texts(index: int) -> list[str]:
        return [row[index] for row in rows if index < len(row) and not is_missing_number(row[index])]

    def size(index: int) -> int:
        """How many numbers the column's cells hold, as a rule."""
        sizes = [size for text in texts(index)[:200] if (size := len(read_cell(text).numbers))]
        return max(sizes, key=sizes.count, default=0)

    found: Columns = {}
    for index, name in enumerate(_names_by_content(headers, names, size)):
        if name and size(index):
            found.setdefault(name, []).append(index)
    if "estimate" in mapped or "log_estimate" in mapped:
        found = {name: positions for name, positions in found.items() if not name.endswith("estimate")}
    if any(set(form) <= set(mapped) for form in FORMS):
        found = {}
    found = _belonging_together(headers, found, mapped)
    if "estimate" in found:
        others = set(range(len(headers))) - taken - {at for each in found.values() for at in each}
        rivals = [at for at in others if is_another_estimate(headers[at], texts(at))]
        found["estimate"] = sorted(found["estimate"] + rivals)
    for name, pattern in _NAMED_COLUMNS.items():
        free = [index for index in range(len(headers)) if index not in taken]
        named = [index for index in free if re.fullmatch(pattern, simplify(headers[index]))]
        if name == "measure":
            named = [index for index in free if _holds_measures(headers[index], texts(index), index in named)]
        elif name == "level":  # a plain "level" may be that of the exposure
            plain = [index for index in named if simplify(headers[index]) == "level"]
            named = [at for at in named if at not in plain or any(map(_USUAL_LEVEL.fullmatch, texts(at)))]
        if named:
            found[name] = named
    return found | {name: positions for name, positions in mapped.items() if name in ESTIMATE_NAMES}


def _names_by_content(headers: list[str], names: list[str], size: Callable[[int], int]) -> list[str]:
    """A header with "CI" may be over an estimate, an interval, or several columns with no other header."""
    names = list(names)
    for index, text in enumerate(headers):
        scale = "log_" if names[index].startswith("log_") else ""
        kind = names[index].removeprefix(scale)
        if kind not in ("estimate", "interval") or "interval" not in read_header(text).meanings:
            continue
        span = [index]
        while (at := span[-1] + 1) < len(headers) and len(span) < 3 and size(at):
            if headers[at] and not (kind == "interval" and names[at] == names[index]):
                break
            span.append(at)
        parts = _SPANS.get(tuple(map(size, span)), ())
        for at, part in zip(span, parts, strict=False):
            names[at] = scale + part
    return names


def _belonging_together(headers: list[str], found: Columns, mapped: Columns) -> Columns:
    """Leave out what describes something else, such as "age (95% CI)" or a confounder's "effect"."""
    estimates = [
        at for each in (found, mapped) for name in ("estimate", "log_estimate") for at in each.get(name, [])
    ]
    subjects = {word for at in estimates for word in read_header(headers[at]).other_words}
    kept = {}
    for name, positions in found.items():
        said = {at: read_header(headers[at]) for at in positions}
        positions = [at for at in positions if set(filter(str.isalpha, said[at].other_words)) <= subjects]
        if name == "estimate":
            named = [
                at for at in positions if not said[at].other_words or not said[at].meanings.isdisjoint(RATIOS)
            ]
            positions = [at for at in named if simplify(headers[at]) != "effect"] or named
        if positions:
            kept[name] = positions
    return kept


def is_another_estimate(header: str, texts: list[str]) -> bool:
    """A column such as "Model 2" names no ratio, but has the same claim to be used as the one that does."""
    said = words(header)
    if any(map(_OTHER_QUANTITIES.fullmatch, said)):
        return False
    cells = [numbers for text in texts[:200] if (numbers := read_cell(text).numbers)]
    whole = [each for each in cells if len(each) == 3]
    if any(map(_MODEL.fullmatch, said)):
        is_plain = all(_MODEL.fullmatch(word) or _BESIDE_MODEL.fullmatch(word) for word in said)
        return bool(whole) or (is_plain and any(len(each) == 1 and float(each[0]) % 1 for each in cells))
    like_ratios = sum(
        0 < float(lower) < float(estimate) < min(float(upper), 10)
        and lopsidedness(estimate, lower, upper) <= MOST_LOPSIDED
        for estimate, lower, upper in whole
    )
    return 2 * like_ratios > len(cells) and not any(map(_DESCRIPTIVE.fullmatch, said))


def _holds_measures(header: str, texts: list[str], is_named: bool) -> bool:
    known = (bool(measure_of(text) or DIFFERENCE.fullmatch(simplify(text))) for text in set(texts))
    if is_named:
        return any(known)
    # OR is also Oregon, and HR Croatia.
    return bool(texts) and all(known) and {"state", "country"}.isdisjoint(words(header))


def gives_estimates(columns: Columns, rows: list[list[str]]) -> bool:
    """Whether there is an estimate with a measure of its precision, though its scale may be in doubt."""
    estimates = columns.get("estimate", []) + columns.get("log_estimate", [])
    names = {name.removeprefix("log_") for name in columns}
    in_one_cell = (len(read_cell(row[at]).numbers) == 3 for row in rows for at in estimates if at < len(row))
    has_spread = names >= {"lower", "upper"} or not names.isdisjoint(["interval", *SPREADS])
    return bool(estimates) and (has_spread or any(in_one_cell))
