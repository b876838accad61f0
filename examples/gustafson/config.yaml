title: The same bounds, and very different posteriors
studies: studies.csv

analyses:
  accuracy: {method: bounds, where: {study: misclassified}, se: [0.9, 1], sp: [0.95, 1], differential: true}
  sampling: {method: bounds, where: {study: selected}, selection_ratio: [0.7, 1.854795]}
