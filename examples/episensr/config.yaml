title: Three of episensr's cases
studies: studies.csv

analyses:
  recall:
    method: psa
    where: {study: smoking}
    random_error: observed # as in episensr 1.3.0; the default, propagate, covers better
    grid: {se: [0.7, 0.8, 0.9], sp: [0.9, 0.95, 0.99]}
    biases:
      - {type: exposure_misclassification, se: {uniform: [0.7, 0.95]}, sp: {uniform: [0.9, 0.99]}}
  confounded:
    method: psa
    where: {study: resins}
    random_error: observed
    biases:
      - type: confounding
        prevalence: {exposed: {uniform: [0.4, 0.7]}, unexposed: {uniform: [0.4, 0.7]}}
        effect: {log_normal: [2.159, 0.28]}
  selected:
    method: psa
    where: {study: phones}
    random_error: observed
    biases:
      - {type: selection, odds_ratio: {triangular: [0.35, 0.43, 1.1]}}
