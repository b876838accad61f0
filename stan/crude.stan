// The odds ratio, with the exposure measured perfectly.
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
  real se_controls = 1;
  real sp_controls = 1;
  real se_cases = 1;
  real sp_cases = 1;
}
model {
#include blocks/corrected_or_model.stan
}
