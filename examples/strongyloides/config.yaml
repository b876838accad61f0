title: Two tests for Strongyloides, and no gold standard
studies: studies.csv

accuracy:
  serology:
    source: Joseph, Gyorkos and Coupal 1995; Dendukuri and Joseph 2001
    method: latent_class
    counts: {both_positive: 38, first_only: 2, second_only: 87, both_negative: 35}
    dependence: fixed
    test: 2
    priors:
      se1: {beta: [4.44, 13.31]}
      sp1: {beta: [71.25, 3.75]}
      se2: {beta: [21.96, 5.49]}
      sp2: {beta: [4.1, 1.76]}

analyses:
  corrected: {method: bayes, accuracy: serology, models: [correlated], priors: {prevalence: {beta: [1, 1]}}}
