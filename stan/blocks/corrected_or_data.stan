vector[2] cases;                   // exposed, unexposed
vector[2] controls;
vector[2] logit_prevalence_prior;  // mean, sd
vector[2] prevalence_prior;        // a beta prior to use in its place, or zeros
vector[2] log_or_prior;
// The margins of Se and Sp among controls, then among cases: see accuracy_at.
array[4] int<lower=1, upper=3> link;
array[4] vector[4] shape;
int<lower=0> terms;
array[4] vector[terms] series;
real<lower=-1, upper=1> central_rho;
real<lower=0> sd_z;
matrix[4, 4] score_root;           // turns independent normals into the four margins' scores
