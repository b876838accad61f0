"""Whether two runs with different random draws agree, as far as Monte Carlo error lets one tell."""

import math
from collections.abc import Iterator
from functools import lru_cache
from typing import Any

import numpy as np
from scipy import special

from ..methods.arrays import Floats
from ..methods.estimates import tails
from ..store.files import read_parquet
from ..store.results import Results

_FALSE_ALARM = 1e-4  # for a whole run
_ROUNDING = 5e-5  # of a stored draw
_VALUES = ["estimate", "lower", "upper"]


def disagreements(stored: Results, fresh: Results) -> Iterator[str]:
    """Each stored estimate and limit must be the fresh one or, if drawn, lie at its share of the draws."""
    shares = np.array(tails(stored.run["config"]["level"]))
    most = -special.ndtri(_FALSE_ALARM / 6 / max(stored.size("summary") + stored.size("pooled"), 1))

    @lru_cache(maxsize=1)
    def draws_of(analysis: str, study: str | None) -> Any:
        if study is None:
            return read_parquet(fresh.folder / "pooled_draws" / f"{analysis}.parquet").to_pandas()
        return fresh.draws_table(analysis, study).to_pandas()

    for table, first in (("summary", "study"), ("pooled", "subgroup")):
        keys = [first, "analysis", "model", "measure"]
        pairs = stored.table(table).merge(fresh.table(table), "left", keys, suffixes=("", "_fresh"))
        for row in pairs.to_dict("records"):
            before, again = (np.array([row[name + end] for name in _VALUES], float) for end in ("", "_fresh"))
            if np.allclose(before, again, rtol=1e-6, atol=0, equal_nan=True):
                continue
            if row["ess"] > 0 and row["ess_fresh"] > 0:
                draws = draws_of(row["analysis"], row.get("study"))
                for key in draws.columns.intersection(keys):
                    draws = draws[draws[key] == row[key]]
                values = draws["value" if table == "pooled" else row["measure"]].to_numpy()
                error = math.sqrt(1 / row["ess"] + 1 / row["ess_fresh"] + 1 / len(values))
                if (_distance(before, shares, values) <= most * error).all():
                    continue
            yield f"{table}: {', '.join(filter(None, (row[key] for key in keys)))} differs from the rerun"


def _distance(quantiles: Floats, shares: Floats, draws: Floats) -> Floats:
    """On the arcsine scale, where a share of n draws has the variance 1/n."""
    least, most = (
        (draws[:, None] <= quantiles + side * _ROUNDING * abs(quantiles)).mean(axis=0) for side in (-1, 1)
    )
    return 2 * abs(np.arcsin(np.sqrt(np.clip(shares, least, most))) - np.arcsin(np.sqrt(shares)))
