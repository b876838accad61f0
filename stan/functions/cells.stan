// A set of tables is four vectors: exposed cases, unexposed cases, exposed controls, unexposed controls.

/** Tables, up to a factor, with this log odds ratio, mean logit exposure and mean logit risk. */
array[] vector odds_cells(vector effect, vector exposure, vector risk) {
  return {exp(exposure + risk), exp(risk - effect / 2), exp(exposure - effect / 2), rep_vector(1, rows(effect))};
}

/**
 * The same for a log risk ratio. exposure is midway between the cases and the whole cohort. Any mean logit risk
 * goes with any ratio (Richardson, Robins and Wang 2017), so that no risk can pass 1.
 */
array[] vector risk_cells(vector effect, vector exposure, vector risk) {
  vector[rows(effect)] ratio = exp(effect);
  vector[rows(effect)] unexposed = 2 * inv(1 + ratio + sqrt(square(1 - ratio) + 4 * exp(effect - 2 * risk)));
  vector[rows(effect)] exposed = ratio .* unexposed;
  vector[rows(effect)] odds = exp(exposure - effect / 2);
  return {odds .* exposed, unexposed, odds .* (1 - exposed), 1 - unexposed};
}

/** One group's apparent (positive, negative) cells, from its true ones. */
array[] vector misclassify(vector positive, vector negative, vector se, vector sp) {
  vector[rows(se)] moved = (1 - sp) .* negative - (1 - se) .* positive;
  return {positive + moved, negative - moved};
}

/** Binomial log likelihood of each group of the tables, or with whole = 1 the multinomial. Less its constant. */
vector cells_log_likelihood(array[] vector counts, array[] vector cells, int whole) {
  vector[rows(cells[1])] cases = cells[1] + cells[2];
  vector[rows(cells[1])] controls = cells[3] + cells[4];
  if (whole) {
    cases += controls;
    controls = cases;
  }
  return counts[1] .* log(cells[1] ./ cases) + counts[2] .* log(cells[2] ./ cases)
         + counts[3] .* log(cells[3] ./ controls) + counts[4] .* log(cells[4] ./ controls);
}
