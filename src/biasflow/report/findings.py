"""What the corrections do to the studies' conclusions, and what was flagged."""

from collections import Counter
from dataclasses import dataclass, field

from ..analyses.prose import listed, studies
from ..methods.estimates import name_some, null_value
from ..methods.measures import is_sparse
from ..store.rows import Row
from . import wording
from .view import RunView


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
    if after == "unclear":
        return "now includes the null"
    return "now excludes the null" if before == "unclear" else "reverses"


@dataclass
class Concern:
    flag: str
    studies: dict[str, None] = field(default_factory=dict)
    analyses: dict[str, None] = field(default_factory=dict)
    pools: set[str] = field(default_factory=set)

    @property
    def meaning(self) -> str:
        return wording.FLAGS.get(self.flag, "")

    @property
    def extent(self) -> str:
        parts = sorted(self.pools, key=lambda pool: (pool != "the pooled result", pool))
        if self.studies:
            parts.append(f"{studies(len(self.studies))} ({name_some(list(self.studies), 3)})")
        return listed(parts)


def concerns(view: RunView) -> list[Concern]:
    """Each flag, skip or failure, the gravest first."""
    found = {flag: Concern(flag) for flag in wording.FLAGS}
    for analysis, by_study in view.results.items():
        for study, rows in (*by_study.items(), *((None, pool) for pool in view.pools[analysis])):
            for flag in {flag for row in rows for flag in row.marks}:
                concern = found.setdefault(flag, Concern(flag))
                concern.analyses[view.title(analysis)] = None
                if study is None:
                    other = "a subgroup's pool" if rows[0].subgroup else f"the pool of the {rows[0].measure}"
                    concern.pools.add("the pooled result" if rows is view.main_pool(analysis) else other)
                else:
                    concern.studies[study] = None
    return [concern for concern in found.values() if concern.analyses]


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


def study_by_study(view: RunView, analysis: str) -> str:
    if view.config.analyses[analysis].fits_singly:
        return tally(view, analysis).sentence
    return "Each study's result is shrunk towards the others', so it is no conclusion of that study's own."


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
        return f"{studies(total)} read. No analysis was configured, so nothing is corrected."
    tallies = [tally(view, name) for name, analysis in view.config.analyses.items() if analysis.fits_singly]
    changed = {study for each in tallies for study in each.changed}
    sound = {study for each in tallies for study in set(each.changed) - set(each.doubtful)}
    corrected = {
        study
        for name in view.config.analyses
        for study, rows in view.results[name].items()
        if any(row.has_interval for row in rows)
    }
    some = "" if len(corrected) == total else f"{len(corrected):,} of them "
    text = f"{studies(total)}, {some}corrected for bias."
    if not (corrected and tallies):
        return text
    where = " in at least one analysis" if len(tallies) > 1 else ""
    if not changed:
        return f"{text} Taken one at a time, none changes its own conclusion."
    text += f" Taken one at a time, the conclusion changes for {len(changed):,}{where}."
    if doubtful := len(changed - sound):
        text += f" For {doubtful:,} of these, that rests on a flagged result."
    return text
