vector<lower=0>[4] counts;
vector[4] prevalence_prior;  // see stretched_beta
vector[4] se1_prior;
vector[4] sp1_prior;
vector[4] se2_prior;
vector[4] sp2_prior;
