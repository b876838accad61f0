/** Add the log density of one meta-analysis of validation studies. The arguments are those of glmm.stan. */
void glmm_lp(real mean_se, real mean_sp, real sd_se, real sd_sp, real rho, vector se_raw, vector sp_raw,
             int studies, vector tp, vector fn, vector fp, vector tn, int link, vector se_limits, vector sp_limits,
             vector mean_se_prior, vector mean_sp_prior, vector sd_se_prior, vector sd_sp_prior, vector rho_prior,
             vector se_guess, vector sp_guess, vector se_information, vector sp_information) {
#include blocks/glmm_model.stan
}
