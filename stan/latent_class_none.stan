// Two tests and no gold standard; the tests are independent given the true status.
functions {
#include functions/latent_class.stan
}
data {
#include blocks/latent_class_data.stan
}
parameters {
#include blocks/latent_class_parameters.stan
}
transformed parameters {
  vector[4] cells = fixed_cells(prevalence, se1, se2, sp1, sp2, 0, 0);
}
model {
#include blocks/latent_class_model.stan
}
