/**
 * A probability between limits, or its complement, computed without cancellation.
 * link: 1 logit, 2 probit, 3 complementary log-log. The 1e-300 keeps logarithms finite.
 */
vector probability(vector eta, int link, real low, real high) {
  vector[rows(eta)] p;
  if (link == 1) {
    p = inv_logit(eta);
  } else if (link == 2) {
    p = 0.5 * erfc(-eta / sqrt2());
  } else {
    p = -expm1(-exp(eta));
  }
  return (low + 1e-300) + (high - low) * p;
}

vector complement(vector eta, int link, real low, real high) {
  vector[rows(eta)] q;
  if (link == 1) {
    q = inv_logit(-eta);
  } else if (link == 2) {
    q = 0.5 * erfc(eta / sqrt2());
  } else {
    q = exp(-exp(eta));
  }
  return (1 - high + 1e-300) + (high - low) * q;
}

/** Binomial log likelihood, less its constant. A study with no trials adds nothing. */
real linked_binomial(vector hits, vector misses, vector eta, int link, real low, real high) {
  return dot_product(hits, log(probability(eta, link, low, high)))
         + dot_product(misses, log(complement(eta, link, low, high)));
}
