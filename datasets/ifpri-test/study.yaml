# The test economy of Lofgren, Harris and Robinson (2002), A Standard Computable General Equilibrium (CGE) Model in GAMS,
# IFPRI. The SAM and elasticities are reconstructed from GAMS runs recorded in the repository miraflor/CGE-core.
description: IFPRI's test economy (reconstructed) and its five standard experiments.
formulation: cge
data:
  sam: sam.csv
  home_consumption: home_consumption.csv
options:
  elasticities:
    value_added: 0.8
    armington: 0.8
    transformation: 1.6
    output_aggregation: 6
    frisch: -2
    expenditure:
      HURB: {CAGR1: 1.1, CAGR2: 0.95, CIND: 1.2, CTTRA: 1.2, COSER: 0.8}
      HRUR: {CAGR1: 0.62, CAGR2: 0.8, CIND: 1.35, COSER: 0.76}
  closure:
    savings_investment: investment_driven_shifted
    factors: {CAP: activity_specific}
scenarios:
  TARCUT1:
    shocks: [{target: tariff_rate, scale: 0.5}]
  TARCUT2:
    options: {closure: {government: direct_tax_shifted}}
    shocks: [{target: tariff_rate, scale: 0.5}]
  FSAVINCR:
    shocks: [{target: foreign_saving, scale: 1.1}]
  PWMINCR:
    shocks: [{target: world_import_price, scale: 1.1}]
  DEVAL:
    options: {closure: {external: fixed_exchange_rate, numeraire: producer_price_index}}
    shocks: [{target: exchange_rate, scale: 1.1}]
