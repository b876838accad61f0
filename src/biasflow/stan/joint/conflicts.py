"""Where the review's tables conflict with the stated bias parameters, and which studies do."""

from collections.abc import Iterator

import numpy as np
from scipy import special

from ...methods.arrays import Floats
from ...methods.estimates import Caution, Flag, name_some, rounded
from .chain import Quantity
from .curves import FAITHFUL
from .program import least_accuracies
from .review import Review
from .scores import Scores

_UNLIKELY = 0.01


def find_conflicts(review: Review, scores: Scores) -> tuple[list[Caution], list[str]]:
    """The cautions, and the studies that they name."""
    chain, tables = review.chain, review.counts.shape[1]
    labels = np.array([study.label for study in review.studies])
    stated = {name: values[:, None] for name, values in chain.constants.items()}
    stated |= {each.name: each.at(prior) for each, prior in zip(chain.varying, scores.prior, strict=True)}
    least = least_accuracies(review, float(special.ndtri(1 - _UNLIKELY / 2)))
    allowed = {name: stated[name][:tables] >= bound[:, None] for name, (bound, _) in least.items()}
    possible = np.ones((tables, 1), dtype=bool)
    for each_allowed in allowed.values():
        possible = possible & each_allowed
    named, found = labels[:tables][possible.mean(axis=1) < _UNLIKELY].tolist(), []
    if named:
        text = (
            f"The stated accuracy gives under a 1% chance to the counts of {name_some(named)}: it would make "
            "more false positives, or false negatives, than they have room for. Check that it suits them."
        )
        found.append(Caution(Flag.PRIOR_CONFLICT, text))
    for each, prior, posterior in zip(chain.varying, scores.prior, scores.posterior, strict=True):
        for text, culprits in _pulled(each, prior, posterior, allowed.get(each.name), labels):
            found.append(Caution(Flag.PRIOR_CONFLICT, text))
            named += culprits
        bent = [bool(curve.series) for curve in each.curves]
        if any(bent) and (np.abs(posterior[bent]) > FAITHFUL).mean(axis=1).max() > 0.005:
            text = (
                f"{each.name} lies over {FAITHFUL:g} SDs into its prior's tail, which Stan follows roughly."
            )
            found.append(Caution(Flag.APPROXIMATE_PRIOR, text))
    return found, list(dict.fromkeys(named))


def _pulled(
    each: Quantity, prior: Floats, posterior: Floats, allowed: np.ndarray | None, labels: np.ndarray
) -> Iterator[tuple[str, list[str]]]:
    """Whether the tables drag a parameter far from its prior: on average, or in single studies."""
    before, after = (draws[each.applies].mean(axis=0) for draws in (prior, posterior))
    rank = np.searchsorted(np.sort(before), after).mean() / len(before)
    shifts = (np.median(posterior, axis=1) - prior.mean(axis=1)) / prior.std(axis=1) * each.applies
    if min(rank, 1 - rank) < _UNLIKELY / 2:
        pull = shifts * np.sign(rank - 0.5)
        if allowed is not None and rank > 0.5:  # the tables that leave it the least room
            pull = np.pad(1 - allowed.mean(axis=1), (0, len(labels) - len(allowed)))
        most = [i for i in np.argsort(-pull, kind="stable")[:5] if pull[i] > 0.5 * pull.max()]
        culprits = labels[most].tolist() if np.ptp(pull[each.applies]) > 0.2 * pull.max() else []
        was, now = (f"{np.median(each.at(draws)[each.applies]):.3g}" for draws in (prior, posterior))
        text = (
            f"The studies together pull {each.name} from about {was} to {now}, further than its prior allows"
        )
        yield text + (f", above all {name_some(culprits)}." if culprits else "."), culprits
    elif each.share < 1:
        far = np.flatnonzero(np.abs(shifts) > -special.ndtri(0.025 / each.applies.sum()))
        values = each.at(np.median(posterior, axis=1, keepdims=True))[:, 0]
        if some := [f"{labels[i]} (about {rounded(values[i])})" for i in far]:
            text = f"To fit the others, {name_some(some)} would need {each.name} far outside its prior."
            yield text, labels[far].tolist()
