// Cell probabilities are in the order ++, +-, -+, --, the first test first.

/** Two tests that are positive with probabilities first and second, and have this covariance. */
vector joint_results(real first, real second, real covariance) {
  return [first * second + covariance, first * (1 - second) - covariance,
          (1 - first) * second - covariance, (1 - first) * (1 - second) + covariance]';
}

/** The largest covariance that two tests with these accuracies can have. */
real most_covariance(real first, real second) {
  return fmin(first, second) - first * second;
}

vector fixed_cells(real prevalence, real se1, real se2, real sp1, real sp2, real cov_se, real cov_sp) {
  return prevalence * joint_results(se1, se2, cov_se)
         + (1 - prevalence) * joint_results(1 - sp1, 1 - sp2, cov_sp);
}

/** Two tests that are positive with probability Phi(a + b I), averaged over I by Gauss-Hermite quadrature. */
vector intensity_results(real a1, real b1, real a2, real b2, vector nodes, vector weights) {
  vector[rows(nodes)] yes1 = weights .* (0.5 * erfc(-(a1 + b1 * nodes) / sqrt2()));
  vector[rows(nodes)] no1 = weights .* (0.5 * erfc((a1 + b1 * nodes) / sqrt2()));
  vector[rows(nodes)] yes2 = 0.5 * erfc(-(a2 + b2 * nodes) / sqrt2());
  vector[rows(nodes)] no2 = 0.5 * erfc((a2 + b2 * nodes) / sqrt2());
  return [dot_product(yes1, yes2), dot_product(yes1, no2), dot_product(no1, yes2), dot_product(no1, no2)]';
}

/** Log density of a beta stretched over (low, high), less its constant; prior is (alpha, beta, low, high). */
real stretched_beta(real value, vector prior) {
  return (prior[1] - 1) * log(value - prior[3]) + (prior[2] - 1) * log(prior[4] - value);
}
