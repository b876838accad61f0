"""The joint model of reported estimates with a log-normal bias, which is normal given tau: by quadrature."""

from dataclasses import dataclass

import numpy as np
from scipy import optimize, special, stats

TAUS = (np.arange(400) + 0.5) / 400 * 2.5


@dataclass
class Posterior:
    weights: np.ndarray  # of TAUS
    means: np.ndarray  # (tau, term)
    covariances: np.ndarray

    def quantiles(self, term=0, more_variance=0.0):
        """The median and 95% limits."""
        mean, sd = self.means[:, term], np.sqrt(self.covariances[:, term, term] + more_variance)
        return np.array(
            [
                optimize.brentq(lambda x, p: self.weights @ special.ndtr((x - mean) / sd) - p, -20, 20, (p,))
                for p in (0.5, 0.025, 0.975)
            ]
        )

    def variance(self, term=0):
        mean = self.means[:, term]
        return self.weights @ (self.covariances[:, term, term] + (mean - self.weights @ mean) ** 2)


def posterior(effects, errors, shared_sd=0.0, own_sd=0.0, moderator=None, tau_sd=0.5):
    """Of the pooled effect, then any coefficient. The bias's mean is already taken from the effects."""
    design = np.array([np.ones(len(effects)), *([] if moderator is None else [moderator])]).T
    prior = np.diag([4.0, 1.0][: design.shape[1]])
    log_weights, means, covariances = stats.norm.logpdf(TAUS, 0, tau_sd), [], []
    for i, tau in enumerate(TAUS):
        whole = np.diag(errors**2 + own_sd**2 + tau**2) + shared_sd**2 + design @ prior @ design.T
        gain = np.linalg.solve(whole, design @ prior).T
        log_weights[i] -= (np.linalg.slogdet(whole)[1] + effects @ np.linalg.solve(whole, effects)) / 2
        means.append(gain @ effects)
        covariances.append(prior - gain @ design @ prior)
    return Posterior(special.softmax(log_weights), np.array(means), np.array(covariances))
