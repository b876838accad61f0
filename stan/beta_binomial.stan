// A model whose posterior is known, to test the calibration itself.
data {
  int<lower=0> trials;
  int<lower=0, upper=trials> successes;
  vector<lower=0>[2] shape;
}
parameters {
  real<lower=0, upper=1> p;
}
model {
  p ~ beta(shape[1], shape[2]);
  successes ~ binomial(trials, p);
}
