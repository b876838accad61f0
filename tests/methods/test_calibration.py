import numpy as np
import pytest

from biasflow.methods.calibration import holm, uniformity_p_value


def test_uniform_ranks_give_valid_p_values():
    rng = np.random.default_rng(11)
    p_values = np.array([uniformity_p_value(rng.integers(0, 100, 100)) for _ in range(600)])
    assert np.mean(p_values <= 0.1) == pytest.approx(0.1, abs=0.037)


@pytest.mark.parametrize("shape", [(0.6, 0.6), (1.7, 1.7), (1.4, 1)])
def test_too_narrow_too_wide_and_biased_posteriors_are_caught(shape):
    assert uniformity_p_value((100 * np.random.default_rng(12).beta(*shape, 500)).astype(int)) < 0.001


def test_holm():
    assert holm([0.01, 0.04, 0.03, 0.005]) == pytest.approx([0.03, 0.06, 0.06, 0.02])
