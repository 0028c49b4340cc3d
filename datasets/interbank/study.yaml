# A reconstructed model: docs/dsge.md says which parts are published. Variables are log deviations.
description: An open economy whose central bank sets the interbank rate, or base growth (reconstructed).
formulation: dsge
options:
  model: interbank_rate
  report: y c im l mb Rl pi
  periods: 20
scenarios:
  money-rule:
    options: {model: interbank_money}
