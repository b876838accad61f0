// Two tests and no gold standard, linked by each person's intensity (Dendukuri and Joseph 2001, random effects).
functions {
#include functions/latent_class.stan
}
data {
  vector<lower=0>[4] counts;
  vector[4] prevalence_prior;  // see stretched_beta
  vector[2] a_se1_prior;       // mean, sd
  vector[2] a_sp1_prior;
  vector[2] a_se2_prior;
  vector[2] a_sp2_prior;
  int<lower=1, upper=2> se_slopes;  // one for both tests, or one each
  int<lower=1, upper=2> sp_slopes;
  matrix[se_slopes, 2] b_se_prior;
  matrix[sp_slopes, 2] b_sp_prior;
  int<lower=1> points;
  vector[points] nodes;
  vector[points] weights;
}
parameters {
  real<lower=prevalence_prior[3], upper=prevalence_prior[4]> prevalence;
  vector[se_slopes] b_se;
  vector[sp_slopes] b_sp;
  // Probits of the marginal accuracies. The bounds say Se + Sp > 1, which rules out label switching.
  real probit_se1;
  real<lower=-probit_se1> probit_sp1;
  real probit_se2;
  real<lower=-probit_se2> probit_sp2;
}
transformed parameters {
  vector[4] stretch = sqrt(1 + square([b_se[1], b_sp[1], b_se[se_slopes], b_sp[sp_slopes]]'));
  real a_se1 = probit_se1 * stretch[1];
  real a_sp1 = probit_sp1 * stretch[2];
  real a_se2 = probit_se2 * stretch[3];
  real a_sp2 = probit_sp2 * stretch[4];
  vector[4] cells = prevalence * intensity_results(a_se1, b_se[1], a_se2, b_se[se_slopes], nodes, weights)
      + (1 - prevalence) * intensity_results(-a_sp1, -b_sp[1], -a_sp2, -b_sp[sp_slopes], nodes, weights);
}
model {
  target += stretched_beta(prevalence, prevalence_prior);
  b_se ~ normal(col(b_se_prior, 1), col(b_se_prior, 2));
  b_sp ~ normal(col(b_sp_prior, 1), col(b_sp_prior, 2));
  target += normal_lpdf(a_se1 | a_se1_prior[1], a_se1_prior[2]);
  target += normal_lpdf(a_sp1 | a_sp1_prior[1], a_sp1_prior[2]);
  target += normal_lpdf(a_se2 | a_se2_prior[1], a_se2_prior[2]);
  target += normal_lpdf(a_sp2 | a_sp2_prior[1], a_sp2_prior[2]);
  target += sum(log(stretch));  // the Jacobian from the probits to the intercepts
  target += dot_product(counts, log(cells));
}
generated quantities {
  real se1 = Phi(probit_se1);
  real sp1 = Phi(probit_sp1);
  real se2 = Phi(probit_se2);
  real sp2 = Phi(probit_sp2);
}
