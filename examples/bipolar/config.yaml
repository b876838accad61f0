title: Bipolar disorder and rheumatoid arthritis
studies: studies.csv

accuracy:
  published:
    title: The published prior, from 55 studies
    source: Yang, Lin and Chu 2021
    method: logit_normal
    mean_se: 1.069
    mean_sp: 1.126
    sd_se: 0.712
    sd_sp: 0.893
    rho: -0.379
    sd_z: 0.139
  screening:
    title: Six of the 55 studies
    source: Carvalho et al. 2015, J Affect Disord 172:337
    method: meta_analysis
    data: validation.csv

analyses:
  published: {method: bayes, accuracy: published, ess: 40000}
  six_studies: {method: bayes, accuracy: screening, models: [correlated], priors: {prevalence: {beta: [1, 1]}}}
