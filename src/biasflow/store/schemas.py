"""The columns of the stored tables."""

import pyarrow as pa


def _schema(**kinds: str) -> pa.Schema:
    """Groups of column names, in order; a group's keyword starts with its type."""
    types = {"text": pa.string(), "real": pa.float64(), "whole": pa.int64(), "bytes": pa.binary()}
    return pa.schema(
        [(name, types[kind.split("_")[0]]) for kind, names in kinds.items() for name in names.split()]
    )


SCHEMAS = {
    "summary": _schema(
        text_keys="study analysis model measure",
        real_values="estimate lower upper p_below_null ess",
        text_status="status flags note",
        real_details="discarded share_below_null pareto_k rhat divergences",
    ),
    "pooled": _schema(
        text_keys="analysis model measure",
        real_values="estimate lower upper tau2",
        whole="studies",
        text_subgroup="subgroup",
        real_details="i2 prediction_lower prediction_upper p_below_null ess discarded",
        text_status="status flags note",
    ),
    "pooled_studies": _schema(text="analysis subgroup measure study left_out", whole="impossible_iterations"),
    "studies": _schema(
        text="study design",
        real="exposed_cases unexposed_cases exposed_controls unexposed_controls exposed_time unexposed_time",
        text_reason="skipped",
    ),
    "study_parameters": _schema(text="study analysis column", real="value"),
    "evalues": _schema(text="study measure assumption", real="e_value e_value_interval", text_note="note"),
    "steps": _schema(
        text="study analysis", whole="step", text_bias="bias measure", real="estimate lower upper"
    ),
    "discards": _schema(text="study analysis model cause", whole="iterations"),
    "grid": _schema(text="study analysis measure", real="estimate", text_reason="impossible"),
    "tipping_points": _schema(
        text="study analysis parameter measure", real="assumed other_group value difference"
    ),
    "densities": _schema(text="study analysis model measure", real="start end", bytes="heights"),
    "pooled_draws": _schema(text="analysis subgroup model measure", whole="draw", real="value tau2 i2"),
    "accuracy": _schema(
        text="parameter", real="estimate lower upper ml rhat ess prior_estimate prior_lower prior_upper"
    ),
    "predictive_check": _schema(text="result", whole="observed", real="estimate lower upper p_value"),
    "validation": _schema(text="study", whole="tp fn fp tn"),
    "ranks": _schema(text="model parameter", whole="replicate rank converged"),
    "verdicts": _schema(
        text="model parameter",
        whole="replicates not_converged",
        real="p_value adjusted_p_value",
        text_end="verdict",
    ),
}
