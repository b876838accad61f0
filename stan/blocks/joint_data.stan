  // The studies with tables come first. The rest report a log estimate, whose information is 1 / SE^2.
  int<lower=1> studies;
  int<lower=0, upper=studies> tables;
  array[4] vector<lower=0>[tables] counts;
  vector<lower=0, upper=1>[tables] is_risk;  // 1 where the effect is a risk ratio, 0 for a ratio of odds
  vector<lower=0, upper=1>[tables] is_cohort;
  vector[studies] reported;
  vector<lower=0, upper=1>[studies] reported_share;  // exposed
  vector<lower=0>[studies] reported_information;
  int<lower=1> terms;
  matrix[studies, terms] design;  // ones, then the centred moderators
  // The baseline exposure, and where it is needed the baseline risk. One that is not pooled has a vague prior.
  int<lower=0, upper=2> baselines;
  array[baselines] vector<lower=0, upper=1>[tables] pooled;

  vector[terms] coefficient_mean;
  vector<lower=0>[terms] coefficient_sd;
  vector[2] tau_prior;  // mean, sd of a normal
  vector[2] baseline_mean_prior;
  vector[2] baseline_sd_prior;

  // The bias parameters. One that varies is a function of a normal score, which mixes the noises of up to four
  // parameters: its own, and those of the position - 1 before it.
  int<lower=0> varying;
  int<lower=0> shared;
  int<lower=0> owned;
  array[varying] int<lower=1, upper=4> position;
  array[varying, 4] vector[studies] root;
  array[varying] real<lower=0, upper=1> share;  // of a noise's variance that all studies share
  array[varying] int<lower=0> shared_at;        // its place in shared_raw, or 0
  array[varying] int<lower=0> own_at;           // its place in own_raw, or 0
  array[varying] int<lower=0> source;           // the meta-analysis that it comes from, or 0
  array[varying] int<lower=1, upper=4> link;
  array[varying, 4] vector[studies] shape;
  int<lower=0> most_terms;
  array[varying] int<lower=0, upper=most_terms> series_terms;
  array[varying, most_terms] vector[studies] series;
  array[varying] int<lower=0, upper=studies> walled;  // the study with the highest wall, or 0 if there are none
  array[varying] vector[studies] wall;
  array[varying] vector<lower=0>[studies] wall_width;
  array[varying] int<lower=0> partner;  // of a specificity: the place of its sensitivity, or 0
  int<lower=0> constants;
  array[constants] vector[studies] constant;

  // The corrections, in order, and their parameters' places among those that vary and then the constants.
  int<lower=0> steps;
  array[steps] int<lower=1> kind;
  array[steps, 4] int<lower=1> argument;

  // The meta-analyses of validation studies, end to end, as glmm.stan takes each.
  int<lower=0> sources;
  int<lower=0> validations;
  array[sources + 1] int<lower=1> source_start;
  vector<lower=0>[validations] tp;
  vector<lower=0>[validations] fn;
  vector<lower=0>[validations] fp;
  vector<lower=0>[validations] tn;
  array[sources] int<lower=1, upper=3> source_link;
  array[sources] vector[2] se_limits;
  array[sources] vector[2] sp_limits;
  array[sources] vector[2] mean_se_prior;
  array[sources] vector[2] mean_sp_prior;
  array[sources] vector[2] sd_se_prior;
  array[sources] vector[2] sd_sp_prior;
  array[sources] vector[2] rho_prior;
  vector[validations] se_guess;
  vector[validations] sp_guess;
  vector<lower=0>[validations] se_information;
  vector<lower=0>[validations] sp_information;
