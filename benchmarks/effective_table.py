"""Does a correction of the effective table cover the truth, when the estimate was adjusted for a confounder?

Each study has a measured binary confounder and a misclassified exposure. It reports the Mantel-Haenszel
estimate and its crude margins, and the analysis knows Se and Sp. For comparison, the strata themselves are
corrected too, which a reviewer cannot do.

python benchmarks/effective_table.py [runs]
"""

import sys
from dataclasses import dataclass

import numpy as np
from scipy import special

import biasflow as bf

SE, SP, Z = 0.85, 0.95, 1.959964
BLUR = np.kron(np.eye(2), [[SE, 1 - SP], [1 - SE, SP]])


@dataclass(frozen=True)
class Scenario:
    measure: str
    exposure: tuple[float, float]  # true, without and with the confounder, which 40% have
    cases: int
    ratio: float = 2.0
    confounder_effect: float = 3.0

    def simulate(self, rng: np.random.Generator) -> np.ndarray:
        """Counts by stratum and cell. A case-control study has two controls for each case."""
        people = np.array([[0.6], [0.4]]) * np.array([self.exposure, 1 - np.array(self.exposure)]).T
        risk = 0.02 * np.outer([1, self.confounder_effect], [self.ratio, 1])
        if self.measure == "RR":
            cells = np.hstack([people * risk, people * (1 - risk)]) @ BLUR.T
            return rng.multinomial(round(self.cases / cells[:, :2].sum()), cells.ravel()).reshape(2, 4)
        cells = np.hstack([people * risk, people]) @ BLUR.T
        groups = [(self.cases, cells[:, :2]), (2 * self.cases, cells[:, 2:])]
        return np.hstack([rng.multinomial(n, (p / p.sum()).ravel()).reshape(2, 2) for n, p in groups])


def mantel_haenszel(strata: np.ndarray, measure: str) -> tuple[float, float]:
    """The log ratio, and its standard error by Robins, Breslow and Greenland's formulas."""
    a, b, c, d = strata.T
    n = a + b + c + d
    if measure == "RR":
        r, s = (a * (b + d) / n).sum(), (b * (a + c) / n).sum()
        return np.log(r / s), np.sqrt((((a + c) * (b + d) * (a + b) - a * b * n) / n**2).sum() / (r * s))
    r, s, p, q = a * d / n, b * c / n, (a + d) / n, (b + c) / n
    variance = p @ r / r.sum() ** 2 + (p @ s + q @ r) / (r.sum() * s.sum()) + q @ s / s.sum() ** 2
    return np.log(r.sum() / s.sum()), np.sqrt(variance / 2)


def measure_coverage(scenario: Scenario, runs: int) -> str:
    rng, rows, bias = np.random.default_rng(1), [], [bf.ExposureMisclassification(SE, SP)]
    for _ in range(runs):
        strata = scenario.simulate(rng)
        effect, error = mantel_haenszel(strata, scenario.measure)
        a, b, c, d = strata.sum(axis=0)
        share = c / (c + d) if scenario.measure == "OR" else (a + c) / strata.sum()
        limits = np.exp(effect + error * np.array([0, -Z, Z]))
        study = bf.ReportedEstimate(
            scenario.measure, *limits, exposed_share=share, controls_per_case=(c + d) / (a + b)
        )
        found = bf.probabilistic_bias_analysis(study, bias, iterations=2000, draws=1, seed=rng).total[
            study.measure
        ]
        by_stratum = mantel_haenszel(np.maximum(strata @ np.linalg.inv(BLUR).T, 1e-9), scenario.measure)[0]
        covered = found.lower < scenario.ratio < found.upper, limits[1] < scenario.ratio < limits[2]
        rows.append([limits[0], found.estimate, np.exp(by_stratum), *covered])
    reported, corrected, stratified = np.nanmedian(rows, axis=0)[:3]
    after, before = np.mean(rows, axis=0)[3:]
    return f"{reported:.2f} {before:6.1%} | {corrected:.2f} {after:6.1%} | {stratified:.2f}"


def main(runs: int) -> None:
    print("Median estimate and coverage: as reported | by the effective table | by stratum")
    for exposure in ((0.3, 0.3), (0.2, 0.4), (0.1, 0.6), (0.05, 0.15)):
        odds_ratio = np.exp(np.diff(special.logit(exposure)))[0]
        for measure, cases in (("OR", 300), ("OR", 3000), ("RR", 300), ("RR", 3000)):
            line = measure_coverage(Scenario(measure, exposure, cases), runs)
            print(
                f"exposure {exposure} (OR {odds_ratio:4.1f}), {measure}, {cases:4} cases: {line}", flush=True
            )


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 1000)
