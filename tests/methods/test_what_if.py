import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import biasflow as bf
from biasflow.methods.pooling.what_if import ConstantPool

TABLES = [(126, 35, 100, 61), (908, 497, 688, 807), (60, 11, 99, 43), (45, 94, 257, 945)]


def members(*biases):
    return [bf.Member(str(i), bf.Table(*cells), biases) for i, cells in enumerate(TABLES)]


@given(st.floats(0.87, 1), st.floats(0.8, 1))
def test_a_point_is_the_pool_of_the_tables_corrected_by_hand(se, sp):
    effects, variances = [], []
    for a, b, c, d in TABLES:
        people = np.array([a + b, c + d])
        seen = np.array([a, c]) / people
        true = (seen + sp - 1) / (se + sp - 1)
        effects.append(math.log(true[0] / (1 - true[0]) * (1 - true[1]) / true[1]))
        variances.append(sum(seen * (1 - seen) / people / ((se + sp - 1) * true * (1 - true)) ** 2))
    estimates = [
        bf.Member(
            str(i),
            bf.ReportedEstimate("OR", *np.exp(y + 1.959964 * v**0.5 * np.array([0, -1, 1]))),
            (bf.BiasFactor(1),),
        )
        for i, (y, v) in enumerate(zip(effects, variances, strict=True))
    ]
    expected = bf.pool(estimates, iterations=10).observed["OR"]
    grid = bf.pooled_grid(members(bf.ExposureMisclassification(se=1, sp=1)), {"se": [se], "sp": [sp]})
    assert grid.pooled[:, 0] == pytest.approx([expected.estimate, expected.lower, expected.upper], rel=1e-5)


def test_an_impossible_setting_has_no_number():
    grid = bf.pooled_grid(members(bf.ExposureMisclassification(se=1, sp=1)), {"se": [0.9, 0.8, 0.7]})
    assert grid.impossible_for.tolist() == [0, 1, 2]  # 85% and 78% of two studies' cases are exposed
    assert np.isnan(grid.pooled).all(axis=0).tolist() == [False, True, True]


def test_a_ratio_tips_the_pool_at_its_observed_limit_and_estimate():
    studies = members(bf.BiasFactor(bf.LogNormal(0, 0.1)))
    observed = bf.pool(studies, iterations=10).observed["OR"]
    pool = ConstantPool(studies, "OR", 0.95, False, "normal")
    (tipping,) = pool.tipping()
    assert tipping.changes_conclusion == pytest.approx(observed.lower, rel=1e-3)
    assert tipping.reaches_null == pytest.approx(observed.estimate, rel=1e-3)
    assert (tipping.prior_lower, tipping.prior_upper) == pytest.approx(np.exp([-0.196, 0.196]), rel=1e-4)
    stops = pool.slider(tipping, 21)
    assert stops[0] < tipping.prior_lower and tipping.assumed in stops and stops[-1] > observed.lower
