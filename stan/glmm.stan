// Bivariate GLMM of sensitivity and specificity (Chu, Guo and Zhou 2010), non-centred.
functions {
#include functions/links.stan
}
data {
  int<lower=1> studies;
  vector<lower=0>[studies] tp;
  vector<lower=0>[studies] fn;
  vector<lower=0>[studies] fp;
  vector<lower=0>[studies] tn;
  int<lower=1, upper=3> link;
  vector[2] se_limits;
  vector[2] sp_limits;
  vector[2] mean_se_prior;  // mean, sd of a normal
  vector[2] mean_sp_prior;
  vector[2] sd_se_prior;    // mean, sd of a normal cut off at 0
  vector[2] sd_sp_prior;
  vector[2] rho_prior;      // (rho + 1) / 2 is beta
  // A rough normal approximation to each study's likelihood. It guides the sampler and leaves the model alone.
  vector[studies] se_guess;
  vector[studies] sp_guess;
  vector<lower=0>[studies] se_information;
  vector<lower=0>[studies] sp_information;
}
parameters {
  real mean_se;
  real mean_sp;
  real<lower=0> sd_se;
  real<lower=0> sd_sp;
  real<lower=-1, upper=1> rho;
  vector[studies] se_raw;
  vector[studies] sp_raw;
}
model {
#include blocks/glmm_model.stan
}
