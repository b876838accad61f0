// The corrected odds ratio, with an uncertain correlation between Se and Sp.
functions {
#include functions/links.stan
#include functions/misclassification.stan
}
data {
#include blocks/corrected_or_data.stan
}
parameters {
  real logit_pi_controls;
  real log_or;
  vector[3] noise;
}
transformed parameters {
  real rho = tanh(atanh(central_rho) + sd_z * noise[3]);
  real se_controls = accuracy_at(noise[1], link[1], shape[1], series[1]);
  real sp_score = correlated_score(noise[1], noise[2], rho);
  real sp_controls = accuracy_at(sp_score, link[2], shape[2], series[2]);
  real se_cases = se_controls;
  real sp_cases = sp_controls;
}
model {
  noise ~ std_normal();
#include blocks/corrected_or_model.stan
}
