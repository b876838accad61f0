"""Write the example's two files: a simulated review whose true odds ratio is 2, and the real China tables.

python examples/simulated/generate.py config
"""

import csv
import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy.special import expit, logit

ODDS_RATIO, TAU = 2.0, 0.1
CHINA = {  # Liu 1992, Int J Epidemiol 21:197
    "Beijing": (126, 35, 100, 61),
    "Shanghai": (908, 497, 688, 807),
    "Shenyang": (913, 336, 747, 598),
    "Nanjing": (235, 58, 172, 121),
    "Harbin": (402, 121, 308, 215),
    "Zhengzhou": (182, 72, 156, 98),
    "Taiyuan": (60, 11, 99, 43),
    "Nanchang": (104, 21, 89, 36),
}


def accuracy(rng: np.random.Generator) -> np.ndarray:
    """One study's sensitivity and specificity. The review and its validation studies share a population."""
    return expit(rng.normal(logit([0.8, 0.92]), 0.3))


def review(rng: np.random.Generator) -> Iterator[list[object]]:
    for number in range(1, 17):
        hospital = number % 2 == 0
        selection = rng.normal(-0.15, 0.05) if hospital else 0
        log_odds_ratio = rng.normal(np.log(ODDS_RATIO), TAU) + selection
        exposure = expit(rng.normal(logit(0.35), 0.3) + np.array([0.5, -0.5]) * log_odds_ratio)
        se, sp = accuracy(rng)
        people = rng.integers(300, 1200) * np.array([1, 2])
        exposed = rng.binomial(people, se * exposure + (1 - sp) * (1 - exposure))
        cells = np.column_stack([exposed, people - exposed]).ravel()
        yield [f"Simulated {number}", *cells, "simulated", "hospital" if hospital else "population"]


def validation(rng: np.random.Generator) -> Iterator[list[object]]:
    for number in range(1, 16):
        exposed, unexposed = people = rng.integers(100, 400, 2)
        tp, tn = rng.binomial(people, accuracy(rng))
        yield [f"Simulated validation {number}", tp, exposed - tp, unexposed - tn, tn]


def main(folder: Path) -> None:
    rng = np.random.default_rng(1)
    real = [[city, *cells, "real", ""] for city, cells in CHINA.items()]
    counts = ["exposed_cases", "unexposed_cases", "exposed_controls", "unexposed_controls"]
    files = {
        "studies.csv": [["study", *counts, "data", "controls_from"], *review(rng), *real],
        "validation.csv": [["study", "tp", "fn", "fp", "tn"], *validation(rng)],
    }
    for name, rows in files.items():
        with (folder / name).open("w", newline="", encoding="utf-8") as file:
            csv.writer(file, lineterminator="\n").writerows(rows)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
