target += stretched_beta(prevalence, prevalence_prior);
target += stretched_beta(se1, se1_prior) + stretched_beta(sp1, sp1_prior);
target += stretched_beta(se2, se2_prior) + stretched_beta(sp2, sp2_prior);
target += dot_product(counts, log(cells));
