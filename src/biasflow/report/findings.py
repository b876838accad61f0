"""The answer that a run gives, for the report's opening and for the terminal."""

from collections import Counter
from dataclasses import dataclass
from typing import Any

from ..methods.estimates import name_some, null_value, percent
from ..methods.measures import is_sparse
from ..methods.psa.simulate import MANY_DISCARDS
from . import wording
from .view import Row, RunView


def conclusion(row: Row | None) -> str:
    """Where the interval lies; "" if there is none."""
    if row is None or not row.has_interval:
        return ""
    null = null_value(row.measure)
    return "above" if row.lower > null else "below" if row.upper < null else "unclear"


def change(observed: Row | None, corrected: Row) -> str:
    """How the conclusion changes; "" if it does not, or cannot be said."""
    before, after = conclusion(observed), conclusion(corrected)
    if before == after or not before or not after:
        return ""
    return (
        "now includes the null"
        if after == "unclear"
        else "now excludes the null"
        if before == "unclear"
        else "reverses"
    )


@dataclass(frozen=True)
class Concern:
    flag: str
    studies: list[str]
    analyses: list[str]
    pooled: bool

    @property
    def meaning(self) -> str:
        return wording.FLAGS.get(self.flag, "")

    @property
    def extent(self) -> str:
        parts = [wording.studies(len(self.studies))] * bool(self.studies) + [
            "the pooled result"
        ] * self.pooled
        return " and ".join(parts)


def concerns(view: RunView) -> list[Concern]:
    """Each flag, skip or failure, the gravest first."""
    found: dict[str, list[tuple[str, str | None]]] = {flag: [] for flag in wording.FLAGS}
    for analysis, by_study in view.results.items():
        groups: list[tuple[str | None, list[Row]]] = [
            *by_study.items(),
            (None, [*map(Row.of, view.pools[analysis])]),
        ]
        for study, rows in groups:
            for flag in {flag for row in rows for flag in marks(row)}:
                found.setdefault(flag, []).append((analysis, study))
    return [
        Concern(
            flag,
            list(dict.fromkeys(study for _, study in places if study is not None)),
            list(dict.fromkeys(analysis for analysis, _ in places)),
            any(study is None for _, study in places),
        )
        for flag, places in found.items()
        if places
    ]


def marks(row: Row) -> list[str]:
    return [row.status] if row.status in ("skipped", "failed") else row.flags.split(";") if row.flags else []


@dataclass(frozen=True)
class Tally:
    """One analysis's studies, by what became of their conclusion."""

    studies: int  # with an estimate
    changes: Counter[str]
    changed: list[str]
    doubtful: list[str]  # changed, but on a flagged result
    sparse: int  # changed, in a table with a count under 5
    unanswered: int

    @property
    def sentence(self) -> str:
        if not self.studies:
            return "No study got an estimate."
        text = f"Study by study, the conclusion changes for {len(self.changed):,} of {self.studies:,}"
        kinds = "; ".join(f"{kind}: {size:,}" for kind, size in self.changes.most_common())
        text += f" ({kinds})." if kinds else "."
        if self.sparse:
            text += (
                f" In {self.sparse:,} of these a count is under 5, so the change may come from the rough "
                "Wald interval of the observed estimate and not from the bias."
            )
        return text + (f" Another {self.unanswered:,} got no estimate." if self.unanswered else "")


def tally(view: RunView, analysis: str) -> Tally:
    pairs = {study: view.main_pair(analysis, study) for study in view.results[analysis]}
    changes = {study: kind for study, pair in pairs.items() if (kind := change(*pair))}
    doubtful = [study for study in changes if pairs[study][1].flags]
    unanswered = sum(not corrected.has_interval for _, corrected in pairs.values())
    sparse = sum(is_sparse(view.tables[study]) for study in changes)
    return Tally(
        len(pairs) - unanswered, Counter(changes.values()), list(changes), doubtful, sparse, unanswered
    )


def opening(view: RunView) -> str:
    total = len(view.results["observed"])
    if not view.config.analyses:
        return f"{wording.studies(total)} read. No analysis was configured, so nothing is corrected."
    tallies = [tally(view, analysis) for analysis in view.config.analyses]
    changed = {study for each in tallies for study in each.changed}
    sound = {study for each in tallies for study in set(each.changed) - set(each.doubtful)}
    corrected = {
        study
        for name in view.config.analyses
        for study, rows in view.results[name].items()
        if any(row.has_interval for row in rows)
    }
    text = f"{wording.studies(total)}"
    text += (
        ", corrected for bias."
        if len(corrected) == total
        else f", {len(corrected):,} of them corrected for bias."
    )
    if not corrected:
        return text
    where = " in at least one analysis" if len(tallies) > 1 else ""
    if not changed:
        return f"{text} Taken one at a time, none changes its own conclusion."
    text += f" The conclusion changes for {len(changed):,}{where}."
    return text + (
        f" For {len(changed - sound):,} of these, that rests on a flagged result." if changed - sound else ""
    )


def pooled_sentence(view: RunView, analysis: str) -> str:
    """An analysis's overall pooled result in its main measure, and what the correction does to it."""
    pairs = view.pooled_pairs(analysis)
    overall = [pair for pair in pairs if not pair[1]["subgroup"]]
    if not overall:
        return ""
    main = max(overall, key=lambda pair: (pair[1]["studies"], pair[1]["measure"] == "RR"))
    (before, after), pooled = map(Row.of, main), main[1]
    if not pooled["studies"]:
        return f"Nothing could be pooled in {analysis}."
    text = (
        f"Pooled over {wording.studies(pooled['studies'])} in {analysis}, "
        f"the {wording.MEASURES[after.measure].lower()} is {wording.interval(before)} as observed"
    )
    if not after.has_interval:
        text += ", and the correction gives no estimate."
    elif kind := change(before, after):
        text += f" and {wording.interval(after)} after correction. The pooled conclusion changes: it {kind}."
    else:
        verdict = "it still includes the null" if conclusion(after) == "unclear" else "the conclusion holds"
        text += f" and {wording.interval(after)} after correction, so {verdict}."
    others = [
        f"the {second['measure']} of {second['subgroup'] or 'all the studies'} {kind}"
        for first, second in pairs
        if (kind := change(Row.of(first), Row.of(second))) and second is not pooled
    ]
    if others:
        text += f" After correction, {name_some(others, 4)}."
    if after.flags:
        text += f" Flagged: {after.flags.replace(';', ', ')}."
    if (pooled["discarded"] or 0) > MANY_DISCARDS:
        text += _discards(view, pooled)
    return text


def answer(view: RunView) -> list[str]:
    """The run in a few sentences: the pooled results, then the single studies."""
    pooled = [pooled_sentence(view, analysis) for analysis in view.config.analyses]
    return [*filter(None, pooled), opening(view)]


def _discards(view: RunView, pooled: dict[str, Any]) -> str:
    """One study can narrow the shared bias parameters for all, so the headline names it."""
    keys = ("analysis", "subgroup", "measure")
    members = [row for row in view.rows("pooled_studies") if all(row[key] == pooled[key] for key in keys)]
    worst = max(members, key=lambda row: row["impossible_iterations"] or 0)["study"]
    return (
        f" {percent(pooled['discarded'])} of iterations were discarded for all the studies, "
        f"chiefly as impossible for {worst}."
    )
