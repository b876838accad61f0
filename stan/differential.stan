// The corrected odds ratio, with a pair of Se and Sp for each group.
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
  vector[4] noise;
}
transformed parameters {
  vector[4] scores = score_root * noise;
  real se_controls = accuracy_at(scores[1], link[1], shape[1], series[1]);
  real sp_controls = accuracy_at(scores[2], link[2], shape[2], series[2]);
  real se_cases = accuracy_at(scores[3], link[3], shape[3], series[3]);
  real sp_cases = accuracy_at(scores[4], link[4], shape[4], series[4]);
}
model {
  noise ~ std_normal();
#include blocks/corrected_or_model.stan
}
