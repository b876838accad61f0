# yaml-language-server: $schema=../workflow/schemas/config.schema.json
# An example on published tables. README.md, beside this file, explains every key.
# The counts are real. Bias parameters marked ILLUSTRATIVE are not evidence: do not quote their results.
seed: 1
studies: studies.csv # each row names its source
level: 0.95

accuracy:
  # Six of the 55 studies of screening for bipolar disorder in Carvalho et al. 2015, J Affect Disord 172:337.
  screening:
    method: meta_analysis
    data: validation.csv

  # The prior that Yang, Lin and Chu fitted to all 55 studies.
  published:
    method: logit_normal
    mean_se: 1.069
    mean_sp: 1.126
    sd_se: 0.712
    sd_sp: 0.893
    rho: -0.379
    sd_z: 0.139

  # ILLUSTRATIVE: self-reported smoking, as an expert might state it.
  self_report:
    method: distributions
    se: {beta_interval: [0.88, 0.97]}
    sp: {beta_interval: [0.89, 0.98]}
    rho: -0.3
    sd_z: 0.2

  # Two tests and no gold standard: stool examination and serology for Strongyloides in 162 people
  # (Joseph, Gyorkos and Coupal 1995; Dendukuri and Joseph 2001). No study below uses it.
  serology:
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
  # All six models, as published. The results are flagged, and should be: a specificity near 0.76
  # cannot explain a table in which 0.5% are exposed.
  bipolar_published:
    method: bayes
    where: {topic: bipolar}
    accuracy: published
    models: [crude, fixed, independent, correlated, random_correlation, differential]

  bipolar_six_studies:
    method: bayes
    where: {topic: bipolar}
    accuracy: screening
    models: [correlated]
    priors: {prevalence: {beta: [1, 1]}} # uniform; the default is the paper's, and can inflate the OR

  smoking_bayes:
    method: bayes
    where: {topic: lung cancer}
    accuracy: self_report # all six models, by default
    priors: {prevalence: {beta: [1, 1]}}

  # The same bias in all eight cities, so it does not average away when they are pooled.
  smoking_pooled:
    method: psa
    where: {topic: lung cancer}
    pool: shared
    biases:
      - {type: exposure_misclassification, accuracy: self_report}

  # ILLUSTRATIVE ranges, as in episensr's vignette.
  recall:
    method: psa
    where: {topic: breast cancer}
    biases:
      - type: exposure_misclassification
        se: {uniform: [0.7, 0.95]}
        sp: {uniform: [0.9, 0.99]}
    grid: {se: [0.7, 0.8, 0.9], sp: [0.9, 0.95, 0.99]}

  # ILLUSTRATIVE: selection, then confounding by smoking.
  resins:
    method: psa
    where: {topic: resins}
    biases:
      - {type: selection, odds_ratio: {triangular: [0.8, 1, 1.5]}}
      - type: confounding
        prevalence: {exposed: {uniform: [0.4, 0.7]}, unexposed: {uniform: [0.4, 0.7]}}
        effect: {log_normal: [2.159, 0.28]}

  # ILLUSTRATIVE ranges, and no assumption that cases and controls err alike.
  worst_case:
    method: bounds
    where: {topic: [lung cancer, breast cancer, resins]}
    se: [0.9, 1]
    sp: [0.95, 1]
    differential: true
