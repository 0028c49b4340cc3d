# Reconstructed from a damaged copy of a Persian-language article on a green supply chain for aquatic products. These
# are not the authors' own figures. Quantities are in kg and money in toman; with no emission factor known, CO2 is kg km.
description: Farms, plants and markets for fish, weighing cost, transport and utilisation (reconstructed data).
formulation: network
data:
  sites: sites.csv
  supply: supply.csv
  production: production.csv
  bill_of_materials: bill_of_materials.csv
  disposal: disposal.csv
  demand: demand.csv
  lanes: lanes.csv
options:
  objectives: [cost, co2, utilisation]
  utilisation: {of: [supply, production], measure: sum}
  method: payoff
scenarios:
  A-p1: {options: &p1 {method: lp_metric, p: 1}}
  A-p2: {options: &p2 {method: lp_metric, p: 2}}
  A-p3: {options: &p3 {method: lp_metric, p: 3}}
  A-pinf: {options: &pinf {method: lp_metric, p: inf}}
  # The article's table of farm capacities disagrees with its plans. Case A follows the plans, and case B the table.
  B-payoff:
    shocks: &larger-farms
      - {target: supply.capacity, where: {site: m1}, set: 110000}
      - {target: supply.capacity, where: {site: m3}, set: 120000}
  B-p1: {options: *p1, shocks: *larger-farms}
  B-p2: {options: *p2, shocks: *larger-farms}
  B-p3: {options: *p3, shocks: *larger-farms}
  B-pinf: {options: *pinf, shocks: *larger-farms}
