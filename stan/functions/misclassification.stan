/**
 * An accuracy at a standard normal score. shape is (mean, sd, lower limit, upper limit) on the link scale.
 * series bends that normal into any other distribution: its terms are rational Chebyshev functions.
 */
real accuracy_at(real score, int link, vector shape, vector series) {
  real eta = shape[1] + shape[2] * score;
  if (rows(series) > 0) {
    vector[rows(series)] orders = cumulative_sum(rep_vector(1, rows(series))) - 1;
    eta += (1 + square(score / 3)) * dot_product(series, cos(orders * (pi() / 2 - atan(score / 3))));
  }
  return probability(rep_vector(eta, 1), link, shape[3], shape[4])[1];
}

/** The second of two standard normal scores with correlation rho, from independent noise. */
real correlated_score(real first, real noise, real rho) {
  return rho * first + sqrt(1 - square(rho)) * noise;
}

/** Log likelihood of one group's (exposed, unexposed) counts. Only Se + Sp > 1 is allowed. */
real misclassified(vector counts, real logit_pi, real se, real sp) {
  real exposed = inv_logit(logit_pi);
  real unexposed = inv_logit(-logit_pi);
  if (se + sp <= 1) {
    return negative_infinity();
  }
  return counts[1] * log(se * exposed + (1 - sp) * unexposed + 1e-300)
         + counts[2] * log((1 - se) * exposed + sp * unexposed + 1e-300);
}
