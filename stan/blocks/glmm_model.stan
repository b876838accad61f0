  real shared = sd_sp * rho;
  real own = sd_sp * sqrt(1 - square(rho));
  // A large study pins its standard normal effects to a thin curve, on which NUTS diverges. So each effect is
  // shifted and scaled to its approximate conditional posterior; the two precisions give the Jacobian.
  vector[studies] sp_precision = 1 + square(own) * sp_information;
  vector[studies] borrowed = sp_information ./ sp_precision;
  vector[studies] se_precision = 1 + square(sd_se) * se_information + square(shared) * borrowed;
  vector[studies] se_pull = sd_se * se_information .* (se_guess - mean_se) + shared * borrowed .* (sp_guess - mean_sp);
  vector[studies] se_noise = se_pull ./ se_precision + se_raw ./ sqrt(se_precision);
  vector[studies] sp_centre = mean_sp + shared * se_noise;
  vector[studies] sp_noise = own * borrowed .* (sp_guess - sp_centre) + sp_raw ./ sqrt(sp_precision);
  target += -0.5 * sum(log(se_precision .* sp_precision));

  mean_se ~ normal(mean_se_prior[1], mean_se_prior[2]);
  mean_sp ~ normal(mean_sp_prior[1], mean_sp_prior[2]);
  sd_se ~ normal(sd_se_prior[1], sd_se_prior[2]);
  sd_sp ~ normal(sd_sp_prior[1], sd_sp_prior[2]);
  target += beta_lpdf((rho + 1) / 2 | rho_prior[1], rho_prior[2]);
  target += std_normal_lpdf(se_noise) + std_normal_lpdf(sp_noise);
  target += linked_binomial(tp, fn, mean_se + sd_se * se_noise, link, se_limits[1], se_limits[2]);
  target += linked_binomial(tn, fp, sp_centre + own * sp_noise, link, sp_limits[1], sp_limits[2]);
