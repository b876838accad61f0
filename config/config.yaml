# yaml-language-server: $schema=../workflow/schemas/config.schema.json
# An example to edit. README.md, beside this file, explains every key.
title: "A simulated review: does the correction recover the true odds ratio of 2?"
studies: studies.csv

accuracy:
  questionnaire:
    title: Simulated validation studies
    method: meta_analysis
    data: validation.csv

analyses:
  review:
    title: The simulated studies, fitted together
    method: joint
    where: {data: simulated}
    meaningful: 1.5
    publication_bias: {selection_ratio: [2, 4], favours: above}
    biases:
      - {type: exposure_misclassification, accuracy: questionnaire}
      - type: selection
        title: selection of hospital controls
        where: {controls_from: hospital}
        odds_ratio: {log_normal: [-0.15, 0.05]}
        across_studies: independent
        source: The simulation's own values

  each_study:
    title: The simulated studies, one at a time
    method: bayes
    where: {data: simulated}
    accuracy: questionnaire
    models: [correlated]
    priors: {prevalence: {beta: [1, 1]}}

  china: # Liu 1992, Int J Epidemiol 21:197
    title: "Real data, illustrative bias: smoking and lung cancer in eight Chinese cities"
    method: psa
    where: {data: real}
    pool: shared
    pool_interval: knapp_hartung
    biases:
      - type: exposure_misclassification
        se: {beta_interval: [0.9, 0.98]}
        sp: {beta_interval: [0.89, 0.98]}
        source: Illustrative, and not evidence
