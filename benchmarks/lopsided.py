"""How often the reader warns of a lopsided interval, when it is sound and when it is mistyped."""

import numpy as np
from scipy import optimize
from scipy.stats.contingency import odds_ratio

from biasflow.inputs.tables.intervals import MOST_LOPSIDED, lopsidedness

rng = np.random.default_rng(1)


def typed(values: object, decimals: int = 2) -> list[str]:
    return [f"{value:.{decimals}f}" for value in values]


def wald() -> np.ndarray:
    return np.exp(rng.normal(0.2, 0.5) + np.array([0, -1.96, 1.96]) * rng.uniform(0.05, 0.7))


def exact(least: int, most: int) -> list[str]:
    """The conditional odds ratio."""
    found = odds_ratio([[rng.integers(least, most + 1), rng.integers(20, 200)] for _ in range(2)])
    return typed([found.statistic, *found.confidence_interval()])


def profile(least: int, most: int) -> list[str]:
    """The rate ratio."""
    exposed, unexposed = rng.integers(least, most + 1), rng.integers(5, 200)
    best = np.log(exposed / unexposed)

    def likelihood(log: float) -> float:
        return exposed * log - (exposed + unexposed) * np.log1p(np.exp(log))

    ends = [
        optimize.brentq(lambda log: likelihood(best) - likelihood(log) - 1.9207, best, best + far)
        for far in (-20, 20)
    ]
    return typed(np.exp(np.array([best, *ends]) - best + rng.normal(0.2, 0.5)))


def mistyped() -> list[str]:
    """One wrong digit, other than a last one."""
    texts, which = typed(wald()), rng.integers(3)
    digits = list(texts[which])
    at = rng.choice([at for at, digit in enumerate(digits[:-1]) if digit != "."])
    digits[at] = str((int(digits[at]) + rng.integers(1, 10)) % 10)
    texts[which] = "".join(digits)
    return texts


KINDS = {
    "Wald, 1 decimal": lambda: typed(wald(), 1),
    "Wald, 2 decimals": lambda: typed(wald()),
    "exact, 5 to 50 cases": lambda: exact(5, 50),
    "profile, 5 to 50 cases": lambda: profile(5, 50),
    "exact, 2 to 4 cases": lambda: exact(2, 4),
    "profile, 2 to 4 cases": lambda: profile(2, 4),
    "one wrong digit": mistyped,
}
for name, make in KINDS.items():
    rows = [make() for _ in range(1000)]
    read = [row for row in rows if 0 < float(row[1]) <= float(row[0]) <= float(row[2]) and row[1] != row[2]]
    warned = sum(lopsidedness(*row) > MOST_LOPSIDED for row in read)
    print(f"{name}: {len(rows) - len(read)} refused and {warned} warned of, in {len(rows)}")
