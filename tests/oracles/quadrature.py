"""A second method for the corrected OR: quadrature on grids that cover the whole prior.

It shares only the accuracy margins with the sampler. A hint (the sampler's draws) adds nodes where the
posterior is narrow, but never removes any, so a mode that the sampler missed still gets its mass.
"""

import numpy as np
from scipy import special, stats

REACH = 60.0
BIN = 0.25
BINS = np.arange(-REACH, REACH + BIN, BIN)


def log_or_draws(table, model, hint, rng, size=20_000):
    """Equally weighted draws of the log OR. Covers every model without group correlation."""
    a, b, c, d = table.cells
    counts = [(c, d), (a, b)]
    thetas = [special.logit(np.clip(hint[f"pi_{g}"], 1e-26, 1 - 1e-16)) for g in ("controls", "cases")]
    if len(model.pairs) == 1:
        nodes = _accuracy_nodes(model.pairs[0], counts, hint["se_cases"], hint["sp_cases"])
        return _shared(nodes, counts, thetas, model.effects, rng, size)
    assert model.group_correlation == 0
    groups = []
    for pair, count, theta, g in zip(model.pairs, counts, thetas, ("controls", "cases"), strict=True):
        nodes = _accuracy_nodes(pair, [count], hint[f"se_{g}"], hint[f"sp_{g}"])
        groups.append(_group_marginal(nodes, count, theta))
    (theta0, log0, width0), (theta1, log1, width1) = groups
    joint = log0[:, None] + log1 + _log_prior(theta0[:, None], theta1, model.effects)
    i, j = np.unravel_index(_choose(joint.ravel(), size, rng), joint.shape)
    return _jitter(theta1[j], width1[j], rng) - _jitter(theta0[i], width0[i], rng)


def _log_prior(theta0, theta1, effects):
    (base, base_sd), (effect, effect_sd) = effects.logit_prevalence, effects.log_or
    if effects.prevalence:
        alpha, beta = effects.prevalence
        first = alpha * special.log_expit(theta0) + beta * special.log_expit(-theta0)
    else:
        first = -0.5 * ((theta0 - base) / base_sd) ** 2
    return first - 0.5 * ((theta1 - theta0 - effect) / effect_sd) ** 2


def _choose(log_mass, size, rng):
    mass = np.exp(log_mass - log_mass.max())
    return rng.choice(len(mass), size, p=mass / mass.sum())


def _jitter(centre, width, rng):
    return centre + width * (rng.random(len(centre)) - 0.5)


def _around(values, count):
    """Edges that resolve a sample, and reach well beyond it."""
    inner = np.quantile(values, special.ndtr(np.linspace(-3, 3, count)))
    beyond = (inner[-1] - inner[0]) / count * 1.4 ** np.arange(1, 18)
    return np.concatenate([inner, inner[0] - beyond, inner[-1] + beyond])


def _cells(edges):
    edges = np.unique(edges[np.isfinite(edges)])
    return (edges[1:] + edges[:-1]) / 2, np.diff(edges)


def _axis(margin, counts, hint):
    """Midpoints and widths along one accuracy's score, finest where it meets an observed proportion."""
    if not margin.varies:
        return np.zeros(1), np.ones(1)
    edges = [np.linspace(-8, 8, 65), np.geomspace(8, 300, 20), -np.geomspace(8, 300, 20)]
    with np.errstate(all="ignore"):
        for k, rest in counts:
            sd = np.sqrt(1 / (k + 0.5) + 1 / (rest + 0.5))
            steps = np.concatenate([np.arange(-5, 5, 0.7), 5 * 1.5 ** np.arange(20)])
            log_odds = np.log((k + 0.5) / (rest + 0.5)) + (sd * steps)[sd * steps < 3]
            edges.append(margin.score(special.expit(log_odds), special.expit(-log_odds)))
        scores = margin.score(hint, 1 - hint)
    if np.isfinite(scores).any():
        edges.append(_around(scores[np.isfinite(scores)], 40))
    return _cells(np.concatenate(edges))


def _accuracy_nodes(pair, counts, se_hint, sp_hint):
    """Columns of Se, 1 − Se, Sp, 1 − Sp and log prior mass."""
    x, dx = _axis(pair.se, counts, se_hint)
    y, dy = _axis(pair.sp, [count[::-1] for count in counts], sp_hint)
    spread = np.linspace(-7, 7, 141) if pair.sd_z else np.zeros(1)
    z = np.arctanh(pair.rho) + pair.sd_z * spread
    conditional = stats.norm.logpdf(y[:, None], x[:, None, None] * np.tanh(z), 1 / np.cosh(z))
    log_mass = (
        special.logsumexp(conditional - spread**2 / 2, axis=2) + (np.log(dx) - x**2 / 2)[:, None] + np.log(dy)
    )
    se, sp = pair.se.at(x), pair.sp.at(y)
    columns = np.broadcast_arrays(se[0][:, None], se[1][:, None], sp[0], sp[1], log_mass)
    nodes = np.stack([column.ravel() for column in columns], axis=1)
    return nodes[nodes[:, 0] > nodes[:, 3]]


def _atoms(nodes, count, hint):
    """For each accuracy node, cells of logit π with their widths and log likelihood mass."""
    k, rest = count
    se, miss, sp, false = (nodes[:, i, None] for i in range(4))
    p = special.betaincinv(k + 1, rest + 1, special.ndtr(np.linspace(-6, 6, 37)))
    with np.errstate(all="ignore"):
        following = np.clip(np.nan_to_num(np.log((p - false) / (se - p)), nan=-REACH), -REACH, REACH)
        fixed = np.concatenate(
            [np.arange(-20, 20, 0.4), np.arange(20, 61), -np.arange(21, 61), _around(hint, 20)]
        )
        fixed = np.broadcast_to(
            np.unique(np.clip(fixed, -REACH, REACH)),
            (len(nodes), len(np.unique(np.clip(fixed, -REACH, REACH)))),
        )
        edges = np.sort(np.hstack([following, fixed]), axis=1)
        theta, width = (edges[:, 1:] + edges[:, :-1]) / 2, np.diff(edges, axis=1)
        true, untrue = special.expit(theta), special.expit(-theta)
        seen, unseen = se * true + false * untrue, miss * true + sp * untrue
        return theta, width, special.xlogy(k, seen) + special.xlogy(rest, unseen) + np.log(width)


def _binned(theta, log_mass):
    """Each row's mass shared between neighbouring bins, and the log of its scale."""
    scale = log_mass.max(axis=1)
    mass = np.exp(log_mass - scale[:, None])
    position = np.clip((theta + REACH) / BIN, 0, len(BINS) - 1.001)
    index = (position.astype(int) + len(BINS) * np.arange(len(theta))[:, None]).ravel()
    total = len(theta) * len(BINS)
    upper = (mass * (position % 1)).ravel()
    binned = np.bincount(index, mass.ravel() - upper, total) + np.bincount(index + 1, upper, total)
    return binned.reshape(len(theta), -1), scale


def _pick_in_rows(log_mass, rng):
    reach = np.cumsum(np.exp(log_mass - log_mass.max(axis=1, keepdims=True)), axis=1)
    return np.arange(len(reach)), (reach < rng.random((len(reach), 1)) * reach[:, -1:]).sum(axis=1)


def _shared(nodes, counts, hints, effects, rng, size):
    coupling = np.exp(_log_prior(BINS[:, None], BINS, effects)) + 1e-300
    evidence = []
    for part in np.array_split(nodes, len(nodes) // 500 + 1):
        (mass0, scale0), (mass1, scale1) = (_binned(*_atoms(part, counts[g], hints[g])[::2]) for g in (0, 1))
        evidence.append(part[:, 4] + scale0 + scale1 + np.log(((mass0 @ coupling) * mass1).sum(axis=1)))
    draws = []
    for part in np.array_split(nodes[_choose(np.concatenate(evidence), size, rng)], size // 500):
        (theta0, width0, log0), (theta1, width1, log1) = (_atoms(part, counts[g], hints[g]) for g in (0, 1))
        pull = np.log(_binned(theta1, log1)[0] @ coupling.T)
        i = _pick_in_rows(
            log0 + np.array([np.interp(t, BINS, p) for t, p in zip(theta0, pull, strict=True)]), rng
        )
        first = _jitter(theta0[i], width0[i], rng)
        j = _pick_in_rows(log1 + _log_prior(first[:, None], theta1, effects), rng)
        draws.append(_jitter(theta1[j], width1[j], rng) - first)
    return np.concatenate(draws)


def _group_marginal(nodes, count, hint):
    """One group's logit π with its accuracy summed out: cell centres, log masses and widths."""
    edges = np.unique(np.concatenate([np.arange(-REACH, REACH + 1, 0.1), _around(hint, 300)]))
    log_total = np.full(len(edges) + 1, -np.inf)
    rng = np.random.default_rng(0)
    for part in np.array_split(nodes, len(nodes) // 500 + 1):
        theta, width, log_mass = _atoms(part, count, hint)
        log_mass = (log_mass + part[:, 4:]).ravel()
        cell = np.searchsorted(edges, _jitter(theta.ravel(), width.ravel(), rng))
        with np.errstate(divide="ignore"):
            mass = np.bincount(cell, np.exp(log_mass - log_mass.max()), len(log_total))
            log_total = np.logaddexp(log_total, np.log(mass) + log_mass.max())
    centre, width = _cells(edges)
    return centre, log_total[1:-1], width


def largest_gap(estimate, log_or):
    """How far from 50%, 2.5% and 97.5% of the second method's draws the reported quantiles lie.

    In standard errors of a sample of 4,000, the sampler's promise.
    """
    wanted = np.array([0.5, 0.025, 0.975])
    found = (log_or[:, None] < np.log([estimate.estimate, estimate.lower, estimate.upper])).mean(axis=0)
    return float(np.max(np.abs(found - wanted) / np.sqrt(wanted * (1 - wanted) / 4000)))
