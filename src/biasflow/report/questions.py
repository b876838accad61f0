"""A reader's next questions about a pooled result, each answered in a sentence or two from its table."""

import math
from itertools import pairwise

from ..analyses.prose import listed
from ..methods.estimates import name_some, null_value, percent
from ..methods.pooling.information import SAMPLING_ERROR
from ..store import review_rows as stored
from ..store.rows import Row
from . import wording
from .findings import conclusion
from .view import RunView

_WORTH_KNOWING = 0.05  # of the variance


class Questions:
    def __init__(self, view: RunView, analysis: str) -> None:
        self.view, self.name, self.title = view, analysis, view.title(analysis)
        self.answer = view.main_pool(analysis)[-1]
        self.null = f"{null_value(self.answer.measure):g}"
        self._titles = view.config.analyses[analysis].parameter_titles(view.built(analysis))
        self.steps = view.review_rows(stored.PooledStep, analysis)
        self.information = view.review_rows(stored.Information, analysis)
        self.tipping = view.review_rows(stored.PooledTipping, analysis)
        self.grid = view.review_rows(stored.WhatIf, analysis)
        self.coefficients = view.review_rows(stored.Coefficient, analysis)
        self.fitted = view.review_rows(stored.FittedParameter, analysis)
        self.selected = view.review_rows(stored.Selected, analysis, measure=self.answer.measure)
        self.influence = view.review_rows(stored.Influence, analysis, **self._of_answer)

    @property
    def _of_answer(self) -> dict[str, str]:
        return {"model": self.answer.model, "measure": self.answer.measure}

    def parameter(self, name: str) -> str:
        return wording.parameter(name) + (f" ({self._titles[name]})" if name in self._titles else "")

    def as_row(self, found: stored.WhatIf | stored.Influence | stored.PooledStep | stored.Selected) -> Row:
        return Row(self.answer.model, found.measure, found.estimate, found.lower, found.upper)

    @property
    def largest_step(self) -> str:
        scale = float if self.answer.measure == "RD" else math.log
        moves = [
            (before, after)
            for before, after in pairwise(self.steps)
            if before.estimate + after.estimate < math.inf and after.bias
        ]
        if not moves:
            return ""
        before, after = max(moves, key=lambda pair: abs(scale(pair[1].estimate) - scale(pair[0].estimate)))
        move = f"from {wording.number(before.estimate)} to {wording.number(after.estimate)}"
        most = " most" if len(moves) > 1 else ""
        return f"Correcting for {after.bias} moves the {wording.measure(self.answer)}{most}: {move}."

    @property
    def worth_knowing(self) -> str:
        known = [row for row in self.information if row.parameter != SAMPLING_ERROR and row.share >= 0]
        if not known:
            return (
                "No bias parameter varies, so the interval holds sampling error alone."
                if len(self.information) == 1
                else ""
            )
        best = max(known, key=lambda row: row.share)
        if best.share < _WORTH_KNOWING:
            return (
                f"No bias parameter accounts for even {percent(_WORTH_KNOWING)} of the answer's variance, so "
                "no validation study would narrow it much."
            )
        return (
            f"The validation study most worth doing would measure the {self.parameter(best.parameter)}: "
            f"knowing that exactly would remove {percent(best.share)} of the answer's variance."
        )

    @property
    def assumed_point(self) -> stored.WhatIf | None:
        assumed = {row.parameter: row.assumed for row in self.tipping}
        return next((point for point in self.grid if point.settings.items() <= assumed.items()), None)

    def _is_split(self, row: stored.PooledTipping) -> bool:
        """Whether it is one group's value of a parameter that the analysis takes as the same in both."""
        shared, _, group = row.parameter.rpartition("_")
        return not group.isdigit() and any(other.parameter == shared for other in self.tipping)

    def label(self, row: stored.PooledTipping) -> str:
        return self.parameter(row.parameter) + (" alone" if self._is_split(row) else "")

    @property
    def tipping_point(self) -> str:
        if (point := self.assumed_point) is None:
            return ""
        opening = "In a simpler model, which holds each bias parameter at its median"
        opening += " and has no moderators," if self.coefficients else ","
        if point.impossible_for:
            return (
                f"{opening} {point.impossible_for:,} of the tables are impossible: there is no tipping point."
            )
        simple = self.as_row(point)
        parts = [f"{opening} the {wording.measure(simple)} is {wording.interval(simple)}."]
        if conclusion(simple) != conclusion(self.answer):
            parts.append("That is already another conclusion than the answer's.")
        goal = f"{'excludes' if conclusion(simple) == 'unclear' else 'includes'} {self.null}"
        found = [row for row in self.tipping if not math.isnan(row.changes_conclusion)]
        stated = [row for row in found if not self._is_split(row)]
        likely = [row for row in stated if row.prior_lower <= row.changes_conclusion <= row.prior_upper]
        if stated:
            values = ", or ".join(
                f"the {self.parameter(row.parameter)} is {wording.precise(row.changes_conclusion)}"
                for row in (likely or stated)[:3]
            )
            reach = "within" if likely else "outside"
            parts.append(f"Its interval {goal} once {values}. That is {reach} what was assumed.")
        else:
            parts.append(f"No possible value of any one of its parameters gives an interval that {goal}.")
        nearest: dict[str, stored.PooledTipping] = {}  # a step in Se is no match for one in Sp: give each
        for row in sorted(found, key=lambda row: abs(row.changes_conclusion - row.assumed)):
            if self._is_split(row):
                nearest.setdefault(row.parameter.rpartition("_")[0], row)
        if nearest:
            values = ", or ".join(
                f"the {self.parameter(row.parameter)} is {wording.precise(row.changes_conclusion)} while the "
                f"other group's stays at {wording.precise(row.assumed)}"
                for row in nearest.values()
            )
            parts.append(
                f"The analysis takes both groups to err alike. If they do not, the interval {goal} once "
                f"{values}."
            )
        return " ".join(parts)

    @property
    def e_value(self) -> str:
        rows = [
            row
            for row in self.view.review_rows(stored.PooledEValue, self.name, **self._of_answer)
            if row.e_value > 0
        ]
        values = [
            f"{wording.number(row.e_value)} for the estimate and {wording.number(row.e_value_interval)} for "
            f"its interval{f' ({row.assumption})' if row.assumption else ''}"
            for row in rows
        ]
        if not values:
            return ""
        return (
            "To explain away the corrected result, a further confounder would need this risk ratio with both "
            f"the exposure and the outcome (the E-value): {', or '.join(values)}."
        )

    @property
    def meaningful(self) -> str:
        if math.isnan(self.answer.share_meaningful):
            return ""
        size = getattr(self.view.config.analyses[self.name], "meaningful", 1)
        return (
            f"After correction, {percent(self.answer.share_meaningful)} of the studies' true effects are "
            f"estimated to lie {'above' if size >= 1 else 'below'} the meaningful size of {size:g}. That "
            f"is a rough figure: it rests on τ² = {wording.number(self.answer.tau2)}, which is uncertain too."
        )

    @property
    def publication_bias(self) -> str:
        rows = self.view.review_rows(stored.ExplainingSelection, self.name, measure=self.answer.measure)
        parts = []
        for row in rows:
            stage = "After" if wording.models()[row.model].corrected else "Before"
            if math.isnan(row.ratio_for_estimate):
                parts.append(f"{stage} correction: {row.note}")
                continue
            needs = (_needs(row.ratio_for_estimate, "estimate"), _needs(row.ratio_for_limit, "interval"))
            parts.append(f"{stage} correction, {listed(needs)}. {row.note}".strip())
        if not parts:
            return ""
        opening = (
            "The selection ratio is how many times likelier a significant result is to be published. This "
            "analysis has robust intervals of its own, which can be wider or narrower than the answer's."
        )
        return " ".join([opening, *parts])

    @property
    def one_study(self) -> str:
        rows = [row for row in self.influence if self.as_row(row).has_interval]
        if not rows:
            return ""
        low, high = (pick(rows, key=lambda row: row.estimate) for pick in (min, max))
        text = (
            f"With one study left out, the corrected {wording.measure(self.answer)} runs from "
            f"{wording.number(low.estimate)} (without {low.left_out}) to {wording.number(high.estimate)} "
            f"(without {high.left_out})."
        )
        decisive = [row.left_out for row in rows if conclusion(self.as_row(row)) != conclusion(self.answer)]
        if missing := len(self.influence) - len(rows):
            text += f" For {missing:,} of the studies this could not be computed."
        if decisive:
            return f"{text} The conclusion changes without any one of these: {name_some(decisive)}."
        return text if missing else f"{text} The conclusion rests on no single study."


def _needs(ratio: float, part: str) -> str:
    if math.isinf(ratio):
        return f"no ratio takes the {part} to the null"
    if ratio == 1:
        return f"its {part} reaches the null even with no selection"
    return f"a ratio of {wording.number(ratio)} takes the {part} to the null"
