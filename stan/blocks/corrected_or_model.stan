if (prevalence_prior[1] > 0) {
  // The beta density, times the Jacobian of the logit.
  target += prevalence_prior[1] * log_inv_logit(logit_pi_controls)
            + prevalence_prior[2] * log_inv_logit(-logit_pi_controls);
} else {
  logit_pi_controls ~ normal(logit_prevalence_prior[1], logit_prevalence_prior[2]);
}
log_or ~ normal(log_or_prior[1], log_or_prior[2]);
target += misclassified(controls, logit_pi_controls, se_controls, sp_controls);
target += misclassified(cases, logit_pi_controls + log_or, se_cases, sp_cases);
