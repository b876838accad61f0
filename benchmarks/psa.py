"""50,000 iterations of exposure misclassification with summaries, beside the same formulas in bare NumPy.

python benchmarks/psa.py
"""

import statistics
import time

import numpy as np

from biasflow import ExposureMisclassification, Table, Uniform, probabilistic_bias_analysis

SIZE = 50_000
CELLS = 215, 1449, 668, 4296


def bare(cohort: bool) -> list[object]:
    rng = np.random.default_rng(1)
    a, b, c, d = CELLS
    se, sp = rng.uniform(0.7, 0.95, SIZE), rng.uniform(0.9, 0.99, SIZE)
    a1, c1 = (a - (1 - sp) * (a + b)) / (se + sp - 1), (c - (1 - sp) * (c + d)) / (se + sp - 1)
    b1, d1 = a + b - a1, c + d - c1
    kept, z = (a1 > 0) & (b1 > 0) & (c1 > 0) & (d1 > 0), rng.standard_normal(SIZE)
    odds = a1 * d1 / (b1 * c1)
    draws = [odds, odds * np.exp(z * np.sqrt(1 / a + 1 / b + 1 / c + 1 / d))]
    if cohort:
        risk1, risk0 = a1 / (a1 + c1), b1 / (b1 + d1)
        ratio, difference = risk1 / risk0, risk1 - risk0
        draws += [ratio, ratio * np.exp(z * np.sqrt(1 / a - 1 / (a + c) + 1 / b - 1 / (b + d)))]
        draws += [difference, difference + z * np.sqrt(a * c / (a + c) ** 3 + b * d / (b + d) ** 3)]
    return [(np.quantile(each[kept], [0.5, 0.025, 0.975]), np.mean(each < 1)) for each in draws]


def ours(cohort: bool) -> object:
    table = Table(*CELLS, "cohort" if cohort else "case_control")
    bias = ExposureMisclassification(Uniform(0.7, 0.95), Uniform(0.9, 0.99))
    return probabilistic_bias_analysis(table, [bias], iterations=SIZE, random_error="observed", seed=1)


def main() -> None:
    for cohort in (False, True):
        times: dict[object, list[float]] = {ours: [], bare: []}
        for _ in range(200):
            for function, taken in times.items():
                start = time.process_time()
                function(cohort)
                taken.append(1000 * (time.process_time() - start))
        mine, plain = map(statistics.median, times.values())
        print(
            f"{'OR, RR and RD' if cohort else 'OR':<14} biasflow {mine:.1f} ms, "
            f"NumPy {plain:.1f} ms, ratio {mine / plain:.2f}"
        )


if __name__ == "__main__":
    main()
