"""What the methods ask of a study, whether it gives counts or an estimate."""

from dataclasses import replace

from .estimates import Basis, Caution, Fit, rounded
from .reported import ReportedEstimate
from .table import AnyTable, Measure, NotApplicableError, RateTable, Table

AnyStudy = AnyTable | ReportedEstimate


def why_undefined(study: AnyStudy, measure: Measure) -> str:
    """Why the measure is 0/0 in this study, or "" if it is not. Adding 0.5 would invent a value."""
    if isinstance(study, ReportedEstimate):
        return ""
    a, b, c, d = study.cells
    if a + c == 0 or b + d == 0:
        return f"Nobody in the table is {'unexposed' if a + c else 'exposed'}, so it has no ratio."
    if a + b == 0 and measure != Measure.RD:
        return "The table has no cases, so it has no ratio."
    if c + d == 0 and measure == Measure.OR:
        return "Everybody in the table is a case, so it has no odds ratio."
    return ""


def table_of_people(study: AnyStudy) -> Table:
    """The study's own or effective table, if it has an odds ratio. Otherwise raises NotApplicableError."""
    table = study.effective_table() if isinstance(study, ReportedEstimate) else study
    if isinstance(table, RateTable):
        why = "" if table is study else f" An {study.measures[0]} stands for a table of rates."
        raise NotApplicableError(f"This method needs counts of controls, not person-time.{why}")
    if reason := why_undefined(table, Measure.OR):
        raise NotApplicableError(reason)
    return table


def effective_table_remark(table: AnyTable) -> Caution:
    cells = ", ".join(map(rounded, table.cells))
    return Caution("", f"This rests on the estimate's effective table ({cells}), which is an approximation.")


def in_own_measure(fit: Fit, study: AnyStudy, table: AnyTable) -> Fit:
    """Turn the fit of a study's table into the study's: an estimate keeps only its own measure."""
    if not isinstance(study, ReportedEstimate):
        return fit
    (own,), computed = study.measures, study.measure_in(table)
    draws = {name: values for name, values in fit.draws.items() if name not in table.measures}
    if computed in fit.draws:
        draws[str(own)] = fit.draws[computed]
    estimate = replace(fit[computed], basis=Basis.EFFECTIVE_COUNTS).noting(effective_table_remark(table))
    return Fit({own: estimate}, draws)
