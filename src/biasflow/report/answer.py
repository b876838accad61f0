"""The answer that a run gives: the report's first screen, and the terminal's last lines."""

from dataclasses import dataclass
from itertools import groupby

from ..analyses.prose import count, listed, selection, studies
from ..methods.estimates import MANY_DISCARDS, Basis, name_some, null_value, percent
from ..store.review_rows import BiasParameter, Coefficient
from ..store.rows import Row, Status
from . import wording
from .findings import change, conclusion, opening
from .view import RunView

ASSUMES = "What it assumes, with 95% ranges:"
_MOST_ASSUMPTIONS = 6
_MILD_FLAGS = {"zero_cell", "studies_left_out"}  # a result with these can be quoted, if they are mentioned


@dataclass(frozen=True)
class Answer:
    """One pooled analysis, in sentences."""

    analysis: str
    title: str
    result: str
    verdict: str
    assumes: list[str]
    flags: list[str]
    note: str
    warnings: int  # on the input

    @property
    def quotable(self) -> bool:
        return _MILD_FLAGS.issuperset(self.flags)

    @property
    def trust(self) -> str:
        if self.flags:
            advice = (
                "Quote it with these cautions" if self.quotable else "Do not quote this result as it stands"
            )
            gravest_first = sorted(self.flags, key=_MILD_FLAGS.__contains__)
            meanings = (f"{wording.FLAGS.get(flag, '')} [{flag}]".strip() for flag in gravest_first)
            text = f"{advice}. {' '.join(meanings)}"
        else:
            text = "No check flagged this result. The checks cannot tell whether its assumptions are right."
        return (
            f"{text} First read the {count(self.warnings, 'warning')} on the input."
            if self.warnings
            else text
        )

    @property
    def in_brief(self) -> str:
        flags = f" Flagged: {', '.join(self.flags)}." if self.flags else ""
        return f"{self.result} {self.verdict}{flags}"


def answers(view: RunView) -> list[Answer]:
    """In the config's order, except that any with no estimate come last."""
    pools = {name: pool for name in view.config.analyses if (pool := view.main_pool(name))}
    order = sorted(pools, key=lambda name: not pools[name][-1].has_interval)
    return [_answer(view, name, pools[name][0], pools[name][-1]) for name in order]


def closing_lines(view: RunView) -> list[str]:
    """What the first screen says, with the main answer last."""
    found = answers(view)
    if not found:
        return [view.title(), opening(view)]
    main, *others = found
    assumes = " ".join([ASSUMES, *main.assumes])
    lines = [opening(view), *(f"{each.title}: {each.in_brief}" for each in others), ""]
    return [*lines, view.title(), f"{main.title}: {main.result}", main.verdict, main.trust, assumes]


def _answer(view: RunView, name: str, before: Row, after: Row) -> Answer:
    flags = [*before.marks, *after.marks]
    if any(row.status == Status.FAILED for rows in view.results[name].values() for row in rows):
        flags.append(Status.FAILED)
    note = f"{after.note} {_chief_cause(view, name, after)}".strip()
    result, verdict = _result(view, name, before, after), _verdict(view, name, before, after)
    return Answer(
        name,
        view.title(name),
        result,
        verdict,
        _assumes(view, name, after),
        [*dict.fromkeys(flags)],
        note,
        len(view.run["warnings"]),
    )


def _result(view: RunView, name: str, before: Row, after: Row) -> str:
    if not after.studies:
        return "Nothing could be pooled."
    observed = wording.interval(before).replace("(", f"({view.level} interval ")
    text = f"Pooled over {studies(after.studies)}, the {wording.measure(after)} is {observed} as observed"
    if view.review_rows(Coefficient, name):
        text = text.replace(", the ", ", and at the means of the moderators, the ", 1)
    if not after.has_interval:
        return f"{text}."
    return (
        f"{text}, and {wording.interval(after)} after correcting for {view.config.analyses[name].corrects}."
    )


def _verdict(view: RunView, name: str, before: Row, after: Row) -> str:
    if not after.has_interval:
        return "The correction gives no estimate."
    side, null = conclusion(after), f"{null_value(after.measure):g}"
    if side == "unclear" and change(before, after):
        text = f"The conclusion changes: the interval now includes {null}, so there may be no association."
    elif side == "unclear":
        text = f"There is no clear association, before or after: the interval still includes {null}."
    elif change(before, after):
        text = f"The conclusion changes: the interval now lies wholly {side} {null}."
    else:
        text = f"The conclusion holds: the association remains, with an interval wholly {side} {null}."
    others = [
        f"the {last.measure} of {last.subgroup or 'all the studies'} {kind}"
        for first, *_, last in view.pools[name]
        if (kind := change(first, last)) and last is not after
    ]
    return f"{text} After correction, {name_some(others, 4)}." if others else text


def _assumes(view: RunView, name: str, pooled: Row) -> list[str]:
    rows = view.review_rows(BiasParameter, name)
    members = {row.study for row in view.members(name, pooled.measure) if not row.left_out}
    parts = [
        f"{bias[0].upper()}{_with_count(view, name, bias, members)[1:]}: {listed(map(_assumed, own))}."
        for bias, own in groupby(rows[:_MOST_ASSUMPTIONS], lambda row: row.bias)
    ]
    if len(rows) > _MOST_ASSUMPTIONS:
        parts.append(f"{count(len(rows) - _MOST_ASSUMPTIONS, 'more value')}, which the methods list.")
    parts.append("No other bias.")
    bases = [{row.basis for row in own} for label, own in view.results[name].items() if label in members]
    if effective := sum(Basis.EFFECTIVE_COUNTS in each for each in bases):
        parts.append(
            f"For {studies(effective)}, counts were rebuilt from the estimate, which is approximate."
        )
    if view.config.studies.rare_outcome:
        parts.append("The outcome is rare.")
    if pooled.studies > 1 and pooled.has_interval and not view.review_rows(Coefficient, name):
        reach = f"{wording.number(pooled.prediction_lower)} to {wording.number(pooled.prediction_upper)}"
        parts.append(f"The studies' true effects may differ. A new study's is predicted at {reach}.")
    return parts


def _with_count(view: RunView, name: str, bias: str, members: set[str]) -> str:
    """A bias with a `where`, with how many of the pool's studies it touches."""
    for key, where in view.config.analyses[name].conditions.items():
        if bias.endswith(chosen := f" studies{selection(where)}"):
            own = (
                row
                for row in view.rows("study_parameters")
                if (row["analysis"], row["column"]) == (name, key) and row["study"] in members
            )
            size = int(sum(row["value"] for row in own))
            return f"{bias.removesuffix(chosen)} the {studies(size)}{selection(where)}"
    return bias


def _assumed(row: BiasParameter) -> str:
    if row.lower == row.upper:
        return f"{row.parameter} exactly {wording.precise(row.median)}"
    if row.lower < row.upper:
        return f"{row.parameter} {wording.span(row.lower, row.upper, 2)}"
    return f"{row.parameter} as {row.distribution}"


def _chief_cause(view: RunView, analysis: str, pooled: Row) -> str:
    """One study can narrow the shared bias parameters for all."""
    if not (pooled.studies and pooled.discarded > MANY_DISCARDS):
        return ""
    members = [row for row in view.members(analysis, pooled.measure) if not row.left_out]
    worst = max(members, key=lambda row: row.impossible_iterations or 0)
    return (
        f"{percent(pooled.discarded)} of iterations were discarded for all the studies, "
        f"chiefly as impossible for {worst.study}."
    )
