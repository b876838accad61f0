// One model of a whole review. docs/joint.md defines it.
functions {
#include functions/links.stan
#include functions/glmm.stan
#include functions/bias_parameters.stan
#include functions/cells.stan
#include functions/guesses.stan
}
data {
#include blocks/joint_data.stan
}
transformed data {
  // Kinds of step, as in biasflow.stan.joint.biases. 1 is exposure misclassification, 3 multiplies the cells,
  // and 7 is a level of a confounder.
  int OUTCOME = 2;
  int DIVIDE = 4;
  int RATIO = 5;
  int EXAGGERATE = 6;
  int SPLIT = 8;
  int CONFOUND = 9;
  vector[tables] half = rep_vector(0.5, tables);
}
parameters {
  vector[terms] coefficient_raw;
  real<lower=0> tau;
  vector[studies] effect_raw;
  vector[baselines] baseline_mean_raw;
  vector<lower=0>[baselines] baseline_sd;
  array[baselines] vector[tables] baseline_raw;
  vector[shared] shared_raw;
  array[owned] vector[studies] own_raw;
  vector[sources] mean_se;
  vector[sources] mean_sp;
  vector<lower=0>[sources] sd_se;
  vector<lower=0>[sources] sd_sp;
  vector<lower=-1, upper=1>[sources] rho;
  vector[validations] se_raw;
  vector[validations] sp_raw;
}
transformed parameters {
  vector[terms] coefficient;  // the first is the pooled log effect
  vector[studies] effect;
  vector[baselines] baseline_mean;
  array[baselines] vector[tables] baseline;
  array[varying] vector[studies] score;
  vector[studies] information = reported_information;  // of each study on its effect, given its biases
  vector[studies] own_density;  // each study's share of the log density: its likelihood, noises and Jacobians
  real log_likelihood;
  real log_prior = 0;  // of the noises that the studies share, with the Jacobians
  {
    array[varying + constants] vector[studies] value;
    vector[studies] stretched = rep_vector(1, studies);  // an apparent effect is stretched * effect + shift
    vector[studies] shift = rep_vector(0, studies);
    vector[studies] guess;
    vector[studies] unselected = reported;
    array[baselines, 3] vector[tables] line;  // each baseline's guess, slope on the effect, and variance
    vector[tables] table_guess;
    vector[studies] apparent;
    own_density = rep_vector(0, studies);
#include blocks/joint_biases.stan
#include blocks/joint_corrections.stan
#include blocks/joint_guesses.stan
#include blocks/joint_effects.stan
  }
}
model {
  target += log_prior + sum(own_density);
  target += normal_lpdf(coefficient | coefficient_mean, coefficient_sd);
  tau ~ normal(tau_prior[1], tau_prior[2]);
  if (baselines > 0) {
    target += normal_lpdf(baseline_mean | baseline_mean_prior[1], baseline_mean_prior[2]);
    baseline_sd ~ normal(baseline_sd_prior[1], baseline_sd_prior[2]);
  }
  for (g in 1:sources) {
    int a = source_start[g];
    int z = source_start[g + 1] - 1;
    glmm_lp(mean_se[g], mean_sp[g], sd_se[g], sd_sp[g], rho[g], se_raw[a:z], sp_raw[a:z], z - a + 1,
            tp[a:z], fn[a:z], fp[a:z], tn[a:z], source_link[g], se_limits[g], sp_limits[g],
            mean_se_prior[g], mean_sp_prior[g], sd_se_prior[g], sd_sp_prior[g], rho_prior[g],
            se_guess[a:z], sp_guess[a:z], se_information[a:z], sp_information[a:z]);
  }
}
