# A reconstructed model: docs/dsge.md says which parts are published. For other sectors, add `data: {table: FILE}`.
description: Nine linked sectors, with flexible and with sticky prices (reconstructed).
formulation: dsge
options:
  model: multi_sector
  report: [Y, C, I, L, pi, "y[manufacturing]", "Ls[manufacturing]"]
scenarios:
  sticky-prices:
    shocks: [{target: kappa, set: 60}]
