real<lower=prevalence_prior[3], upper=prevalence_prior[4]> prevalence;
// Swapping the names "diseased" and "healthy" leaves the likelihood alone. Se + Sp > 1 rules that out.
real<lower=fmax(se1_prior[3], 1 - sp1_prior[4]), upper=se1_prior[4]> se1;
real<lower=fmax(sp1_prior[3], 1 - se1), upper=sp1_prior[4]> sp1;
real<lower=fmax(se2_prior[3], 1 - sp2_prior[4]), upper=se2_prior[4]> se2;
real<lower=fmax(sp2_prior[3], 1 - se2), upper=sp2_prior[4]> sp2;
