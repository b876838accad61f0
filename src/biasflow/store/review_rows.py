"""The rows of the tables that answer questions about an analysis as a whole."""

from typing import NamedTuple

from .rows import POOLED_STUDIES, StoredTable


class BiasParameter(NamedTuple):
    bias: str
    parameter: str
    distribution: str
    median: float
    lower: float
    upper: float
    source: str


class Coefficient(NamedTuple):
    model: str
    term: str
    estimate: float
    lower: float
    upper: float


class FittedParameter(NamedTuple):
    parameter: str
    estimate: float
    lower: float
    upper: float
    prior_estimate: float
    prior_lower: float
    prior_upper: float
    rhat: float
    ess: float


class PooledEValue(NamedTuple):
    model: str
    measure: str
    assumption: str
    e_value: float
    e_value_interval: float


class Selected(NamedTuple):
    model: str
    measure: str
    selection_ratio: float
    estimate: float
    lower: float
    upper: float


class ExplainingSelection(NamedTuple):
    model: str
    measure: str
    ratio_for_estimate: float
    ratio_for_limit: float
    note: str


class FunnelPoint(NamedTuple):
    measure: str
    study: str
    effect: float
    standard_error: float
    affirmative: int


class Influence(NamedTuple):
    model: str
    measure: str
    left_out: str
    estimate: float
    lower: float
    upper: float
    note: str = ""


class Information(NamedTuple):
    parameter: str
    share: float


class PooledStep(NamedTuple):
    step: int
    label: str
    measure: str
    estimate: float
    lower: float
    upper: float

    @property
    def bias(self) -> str:
        """The one that this step corrects, if any."""
        return self.label.removeprefix("After ") if self.label.startswith("After ") else ""


class PooledTipping(NamedTuple):
    parameter: str
    assumed: float
    prior_lower: float
    prior_upper: float
    changes_conclusion: float
    reaches_null: float


class WhatIf(NamedTuple):
    point: int
    measure: str
    estimate: float
    lower: float
    upper: float
    impossible_for: int  # studies
    settings: dict[str, float]


class WhatIfStudy(NamedTuple):
    point: int
    study: str
    estimate: float
    lower: float
    upper: float


_KEYS = ("analysis",)
BIAS_PARAMETERS = StoredTable("bias_parameters", BiasParameter, _KEYS)
REVIEW_TABLES = (
    BIAS_PARAMETERS,
    StoredTable("coefficients", Coefficient, _KEYS),
    StoredTable("fitted_parameters", FittedParameter, _KEYS),
    StoredTable("pooled_evalues", PooledEValue, _KEYS),
    StoredTable("publication_bias", Selected, _KEYS),
    StoredTable("publication_tipping", ExplainingSelection, _KEYS),
    StoredTable("funnel", FunnelPoint, _KEYS),
    StoredTable("influence", Influence, _KEYS),
    StoredTable("information", Information, _KEYS),
    StoredTable("pooled_steps", PooledStep, _KEYS),
    StoredTable("pooled_tipping", PooledTipping, _KEYS),
    StoredTable("what_if", WhatIf, _KEYS),
    StoredTable("what_if_studies", WhatIfStudy, _KEYS, as_csv=False),
)
TABLE_OF = {table.row: table for table in (*REVIEW_TABLES, POOLED_STUDIES)}
