/**
 * A bias parameter in each study, at its normal score. shape is (mean, sd, lower limit, width) on the link
 * scale; link 4 is the log. series bends that normal into any other distribution: its terms are rational
 * Chebyshev functions, as in accuracy_at.
 */
vector parameter_at(vector score, int link, array[] vector shape, array[] vector series, int terms) {
  vector[rows(score)] eta = shape[1] + shape[2] .* score;
  if (terms > 0) {
    vector[rows(score)] growth = 9 + square(score);
    vector[rows(score)] twice = 2 * score ./ sqrt(growth);
    vector[rows(score)] last = rep_vector(0, rows(score));
    vector[rows(score)] total = series[terms];
    for (back in 1:(terms - 1)) {  // Clenshaw's recurrence
      vector[rows(score)] next = series[terms - back] + twice .* total - last;
      last = total;
      total = next;
    }
    eta += growth .* (total - 0.5 * twice .* last);
  }
  if (link == 4) {
    return shape[3] + shape[4] .* exp(eta);
  }
  return shape[3] + shape[4] .* probability(eta, link, 0, 1);
}

/**
 * A table sets a floor under each accuracy: there cannot be more false positives than positives. NUTS diverges
 * at such a wall, so this one-to-one map stretches the approach to it. Its slope falls from 1, far above the
 * wall, to softness below it. Returns the value, and the log of the slope.
 */
array[] vector stretch(vector raw, vector wall, vector softness) {
  vector[rows(raw)] push = log1p_exp(wall - raw);
  return {raw + (1 - softness) .* push, log(softness + (1 - softness) .* exp(-push))};
}

/** The inverse of parameter_at, for a probability with no series. Below the lower limit it is very low. */
vector score_at(vector value, int link, array[] vector shape) {
  vector[rows(value)] p = fmax((value - shape[3]) ./ (shape[4] + 1e-100), 1e-15);
  vector[rows(value)] eta;
  if (link == 1) {
    eta = logit(p);
  } else if (link == 2) {
    eta = inv_Phi(p);
  } else {
    eta = log(-log1m(p));
  }
  return (eta - shape[1]) ./ shape[2];
}

/** A one-to-one map to the values above a bound, which changes little a few widths away. Then its log slope. */
array[] vector keep_above(vector raw, vector bound, vector width) {
  vector[rows(raw)] push = log1p_exp((bound - raw) ./ width);
  return {raw + width .* push, -push};
}

/** A log density that is 0 where every x is positive. Elsewhere it is not a number, which rejects the point. */
real require_positive(vector x) {
  return 1e-300 * sum(sqrt(x));
}

/** A confounder's prevalence in the exposed and the unexposed, from its overall one and its odds ratio. */
array[] vector split_prevalence(vector overall, vector odds_ratio, vector exposed_share) {
  vector[rows(overall)] excess = odds_ratio - 1;
  vector[rows(overall)] linear = 1 + (exposed_share - overall) .* excess;
  vector[rows(overall)] unexposed
    = 2 * overall ./ (linear + sqrt(square(linear) + 4 * (1 - exposed_share) .* excess .* overall));
  return {odds_ratio .* unexposed ./ (1 + excess .* unexposed), unexposed};
}
