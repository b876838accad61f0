"""What a reader must be told about a pool."""

from collections import Counter
from collections.abc import Sequence

from ..estimates import Basis, Caution, Flag, name_some
from ..measures import SPARSE_COUNT, is_sparse
from ..psa.chain import chain_remarks, start_chain
from ..table import Measure
from .members import Member, is_padded
from .random_effects import PoolInterval

FEW_STUDIES = 10
_MANY_SPARSE = 0.25


def pool_basis(members: Sequence[Member], corrected: bool) -> Basis:
    """The most indirect among the studies'."""
    found = {start_chain(member.table, member.biases if corrected else ()).basis for member in members}
    return max(found, key=list(Basis).index)


def pool_cautions(
    members: Sequence[Member], brought: dict[str, Measure], left_out: dict[str, str], measure: Measure
) -> list[Caution]:
    found = []
    for reason in sorted(set(left_out.values())):
        labels = sorted(label for label, why in left_out.items() if why == reason)
        found.append(Caution(Flag.STUDIES_LEFT_OUT, f"Not pooled: {name_some(labels)}. {reason}"))
    if others := sorted({brought[member.label] for member in members} - {measure}):
        found.append(
            Caution("", f"The outcome is taken as rare, so each {' or '.join(others)} counts as an RR.")
        )
    if padded := [member.label for member in members if is_padded(member.table, brought[member.label])]:
        found.append(Caution(Flag.ZERO_CELL, f"0.5 was added to each count of {name_some(padded)}."))
    sparse = [member.label for member in members if is_sparse(member.table)]
    if len(sparse) > _MANY_SPARSE * len(members):
        text = (
            f"A count is under {SPARSE_COUNT} in {len(sparse)} of {len(members)} studies "
            f"({name_some(sparse)}). Their weights follow their errors, which biases the pool."
        )
        found.append(Caution(Flag.SPARSE_COUNTS, text))
    if len(members) == 1:
        found.append(Caution("", "There is only one study, so heterogeneity cannot be estimated."))
    return found


def correction_remarks(members: Sequence[Member], brought: dict[str, Measure]) -> list[Caution]:
    """What holds for the corrected estimates alone."""
    found = bias_remarks(members, brought)
    effective = [each.label for each in members if pool_basis([each], True) == Basis.EFFECTIVE_COUNTS]
    if effective:
        found.append(Caution("", f"Effective tables, an approximation, stand in for {name_some(effective)}."))
    return found


def bias_remarks(members: Sequence[Member], brought: dict[str, Measure]) -> list[Caution]:
    found = [
        remark for each in members for remark in chain_remarks(each.table, each.biases, brought[each.label])
    ]
    spared = Counter(
        (step, bias.name) for each in members for step, bias in enumerate(each.biases, 1) if not bias.applies
    )
    for (step, name), count in sorted(spared.items()):
        share = f"{len(members) - count} of {len(members)}"
        text = f"Bias {step} ({name.replace('_', ' ')}) applies to {share} studies."
        found.append(Caution("", text))
    return list(dict.fromkeys(found))


def few_studies(count: int, interval: PoolInterval) -> list[Caution]:
    if count == 1:
        return [
            Caution(Flag.FEW_STUDIES, "The interval is that study's own, and allows for no heterogeneity.")
        ]
    if count >= FEW_STUDIES or interval == "knapp_hartung":
        return []
    text = (
        f"With only {count} studies, the normal interval is too narrow if their true effects differ. "
        "Type pool_interval: knapp_hartung."
    )
    return [Caution(Flag.FEW_STUDIES, text)]
