// Two tests and no gold standard, with covariances (Dendukuri and Joseph 2001, fixed effects).
functions {
#include functions/latent_class.stan
}
data {
#include blocks/latent_class_data.stan
  vector[4] cov_se_prior;  // of the covariance as a share of the largest possible
  vector[4] cov_sp_prior;
  int<lower=0, upper=1> normalise;
}
parameters {
#include blocks/latent_class_parameters.stan
  real<lower=cov_se_prior[3], upper=cov_se_prior[4]> cov_se_share;
  real<lower=cov_sp_prior[3], upper=cov_sp_prior[4]> cov_sp_share;
}
transformed parameters {
  real cov_se = cov_se_share * most_covariance(se1, se2);
  real cov_sp = cov_sp_share * most_covariance(sp1, sp2);
  vector[4] cells = fixed_cells(prevalence, se1, se2, sp1, sp2, cov_se, cov_sp);
}
model {
  target += stretched_beta(cov_se_share, cov_se_prior) + stretched_beta(cov_sp_share, cov_sp_prior);
  if (normalise == 0) {
    target += (cov_se_prior[1] + cov_se_prior[2] - 1) * log(most_covariance(se1, se2));
    target += (cov_sp_prior[1] + cov_sp_prior[2] - 1) * log(most_covariance(sp1, sp2));
  }
#include blocks/latent_class_model.stan
}
