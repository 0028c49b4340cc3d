# A reconstructed model: docs/dsge.md says which parts are published. `responses` has the productivity experiment.
description: A tax rise and a disinflation in a cash-in-advance oil economy (reconstructed).
formulation: dsge
options:
  model: oil_economy
  report: y c x h k pi R
scenarios:
  tax-rise:
    shocks:
      - {target: tau, set: 0.07}
      - {target: tau, set: 0.10, start: 1}
  disinflation:
    # From 30% to 20% a year, at once.
    shocks:
      - {target: rho_mu, set: 0}
      - {target: mu_ss, set: 1.0677899723724409}
      - {target: mu_ss, set: 1.0466351393921056, start: 1}
  annual:
    options: {model: oil_economy_annual}
