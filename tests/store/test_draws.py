from contextlib import closing

import numpy as np
import pandas as pd
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from biasflow.store.files import DrawsWriter, shortened


@given(
    arrays(float, (2, 6), elements=st.floats(allow_nan=False, allow_infinity=False) | st.floats(0.99, 1.01))
)
def test_a_stored_draw_keeps_the_digits_that_tell(draws):
    found = shortened(draws)
    error, least, most = np.abs(found - draws), draws.min(axis=1)[:, None], draws.max(axis=1)[:, None]
    assert (error <= 5e-5 * np.abs(draws)).all()
    assert (error <= 5e-3 * np.abs(1 - draws)).all()
    assert (error <= 5e-4 * most - 5e-4 * least).all()
    assert ((least <= found) & (found <= most)).all()


def test_draws_come_back_as_doubles_with_their_extremes(tmp_path):
    odd = np.array([1e304, 1e-304, 0, np.inf, np.nan, 1 - 1e-15, 1_234_567, -0.25])
    models = {
        "one": {"OR": odd, "se": np.full(8, 0.97)},
        "none": {"OR": odd[:0]},
        "two": {"OR": np.array([2.1])},
    }
    with closing(DrawsWriter(tmp_path / "draws.parquet", {"OR": False, "se": True}, {})) as writer:
        writer.write("resins", models)
    found = pd.read_parquet(tmp_path / "draws.parquet")
    assert found.OR.dtype == found.se.dtype == float
    assert list(zip(found.model, found.draw, strict=True))[-2:] == [("one", 8), ("two", 1)]
    np.testing.assert_allclose(found.OR, [*odd, 2.1], rtol=5e-5)
    assert (found.OR[5] < 1, found.OR[6]) == (True, 1_234_567)
    np.testing.assert_array_equal(found.se, [*[0.97] * 8, np.nan])


def test_a_draw_takes_under_three_of_its_eight_bytes(tmp_path):
    with closing(DrawsWriter(tmp_path / "draws.parquet", {"se": False}, {})) as writer:
        writer.write("resins", {"one": {"se": np.random.default_rng(1).beta(40, 8, 24_000)}})
    assert (tmp_path / "draws.parquet").stat().st_size < 3 * 24_000
