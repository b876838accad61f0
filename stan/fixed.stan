// The corrected odds ratio, with Se and Sp known.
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
}
transformed parameters {
  real se_controls = accuracy_at(0, link[1], shape[1], series[1]);
  real sp_controls = accuracy_at(0, link[2], shape[2], series[2]);
  real se_cases = accuracy_at(0, link[3], shape[3], series[3]);
  real sp_cases = accuracy_at(0, link[4], shape[4], series[4]);
}
model {
#include blocks/corrected_or_model.stan
}
