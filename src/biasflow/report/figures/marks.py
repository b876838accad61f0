"""An axis for an effect measure, and the intervals and densities drawn on it."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from ...methods.arrays import Floats
from ...store.density import density
from ...store.rows import Row
from .. import wording
from .style import BLUE, GREY, PALE

_REACH = math.log(1000)  # of a ratio's axis, either side of the null, unless most of the values lie beyond


@dataclass(frozen=True)
class EffectAxis:
    """Positions are logs for a ratio, so the null is always at 0."""

    measure: str
    low: float
    high: float

    @classmethod
    def around(cls, measure: str, values: Iterable[float]) -> "EffectAxis":
        positions = cls(measure, 0, 0).position(np.fromiter(values, float))
        positions = np.append(positions[np.isfinite(positions)], 0.0)
        inner = np.quantile(positions, [0.25, 0.75])
        low = max(positions.min(), min(-_REACH, inner[0] - 2))
        high = min(positions.max(), max(_REACH, inner[1] + 2))
        margin = 0.06 * (high - low) or 0.5
        return cls(measure, low - margin, high + margin)

    def position(self, value: Any) -> Any:
        with np.errstate(divide="ignore"):
            return np.asarray(value, float) if self.measure == "RD" else np.log(value)

    def ticks(self, inches: float) -> list[float]:
        """The most numerous round values whose labels have room."""
        if self.measure == "RD":
            even = MaxNLocator(int(inches * 1.5)).tick_values(self.low, self.high)
            return [tick for tick in even if self.low <= tick <= self.high]
        first, last = math.floor(self.low / math.log(10)), math.ceil(self.high / math.log(10))
        decades = [10.0**power for power in range(first, last + 1)]
        choices = [
            [1 + step * i for i in range(-round(1 / step) + 1, round(2 / step))]
            for step in (0.01, 0.05, 0.1, 0.2)
            if self.high < 1.1
        ]
        choices += [
            [step * decade for decade in decades for step in steps]
            for steps in ((1, 1.5, 2, 3, 5, 7), (1, 2, 5), (1, 3))
        ]
        choices += [
            [10.0**power for power in range(first, last + 1) if power % every == 0] for every in (1, 2, 3, 6)
        ]
        for values in choices:
            inside = [value for value in values if self.low <= math.log(value) <= self.high]
            room = inches / (self.high - self.low)
            if all(
                math.log(b / a) * room > 0.04 * len(plain(a) + plain(b)) + 0.1 for a, b in pairwise(inside)
            ):
                return inside
        return [1.0]

    def apply(self, axes: Axes, inches: float, label: bool = True) -> None:
        ticks = self.ticks(inches)
        axes.set_xticks(self.position(ticks), [plain(tick) for tick in ticks])
        axes.set_xlim(self.low, self.high)
        axes.axvline(0, color=GREY, linewidth=0.6, linestyle=(0, (4, 2)), zorder=1.5)
        axes.set_yticks([])
        axes.spines["left"].set_visible(False)
        if label:
            axes.set_xlabel(wording.MEASURES[self.measure] + ("" if self.measure == "RD" else " (log scale)"))

    def intervals(
        self,
        axes: Axes,
        rows: Sequence[Row],
        heights: Sequence[float],
        colour: str,
        width: float = 1.1,
        arrows: bool = True,
    ) -> None:
        """Lines, with an arrow at an end that runs off the axis or is unbounded."""
        ends = self.position([(row.lower, row.upper) for row in rows]).reshape(-1, 2)
        y = np.asarray(heights, float)
        shown, gaps = np.clip(ends, self.low, self.high), np.full(len(y), np.nan)
        x = np.column_stack([shown, gaps]).ravel()
        axes.plot(x, np.repeat(y, 3), color=colour, linewidth=width, solid_capstyle="butt")
        arrow: dict[str, Any] = {"color": colour, "markersize": 4 + width / 2, "clip_on": False, "zorder": 4}
        for side, off in enumerate([ends[:, 0] < self.low, ends[:, 1] > self.high]):
            if arrows and off.any():
                axes.plot(shown[off, side], y[off], "<>"[side], **arrow)

    def points(self, axes: Axes, rows: Sequence[Row], heights: Sequence[float], **style: Any) -> None:
        x = self.position([row.estimate for row in rows])
        inside = np.where((x >= self.low) & (x <= self.high), x, np.nan)
        axes.plot(inside, heights, linestyle="none", zorder=3, **style)

    def results(self, axes: Axes, rows: Sequence[Row], heights: Sequence[float]) -> None:
        """Observed results as open squares, corrected ones as dots, and regions as bars."""
        for kind, (colour, width, marker) in _MARKS.items():
            chosen = [i for i, row in enumerate(rows) if _kind_of(row) == kind]
            if chosen:
                own, y = [rows[i] for i in chosen], [heights[i] for i in chosen]
                self.intervals(axes, own, y, colour, width)
                self.points(axes, own, y, color=colour, **marker)
                if kind == "range":  # which may be too narrow to see as a bar
                    axes.plot(
                        self.position([row.lower for row in own]), y, "|", color=colour, markersize=width
                    )

    def diamond(self, axes: Axes, row: Row, y: float, height: float = 0.36) -> None:
        left, middle, right = np.clip(
            self.position([row.lower, row.estimate, row.upper]), self.low, self.high
        )
        model = wording.models()[row.model]
        colour, face = (BLUE, PALE if model.reference else BLUE) if model.corrected else (GREY, "white")
        self.intervals(axes, [row], [y], colour, 0)
        corners = [left, middle, right, middle], [y, y - height, y, y + height]
        axes.fill(*corners, facecolor=face, edgecolor=colour, linewidth=0.9, zorder=3)


_MARKS: dict[str, tuple[str, float, dict[str, Any]]] = {
    "observed": (GREY, 1.0, {"marker": "s", "markersize": 4, "markerfacecolor": "white"}),
    "range": (BLUE, 4.5, {}),
    "corrected": (BLUE, 1.2, {"marker": "o", "markersize": 4.2}),
}


def _kind_of(row: Row) -> str:
    if row.model == "observed":
        return "observed"
    return "range" if wording.models()[row.model].is_range else "corrected"


def plain(value: float) -> str:
    """A tick label with no exponent."""
    return np.format_float_positional(
        round(value, 12) + 0.0, precision=6, fractional=False, trim="-"
    ).replace("-", "−")


def shaded(axes: Axes, x: Floats, y: Floats, base: float = 0, label: str | None = None) -> None:
    axes.fill_between(x, base, base + y, facecolor=PALE, edgecolor=BLUE, linewidth=1.0, label=label)


def prior_and_after(
    axes: Axes, name: str, before: Floats | None, after: Floats, labels: tuple[str, str]
) -> None:
    """One parameter's panel."""
    shaded(axes, *density(after), label=labels[1])
    if before is not None:
        axes.plot(*density(before), color=GREY, linestyle="--", linewidth=1.0, label=labels[0])
    axes.set_xlabel(name)
    axes.set_ylim(bottom=0)
    axes.set_yticks([])
    axes.xaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
    axes.spines["left"].set_visible(False)
