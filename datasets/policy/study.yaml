# Synthetic data.
description: Swaps, a quota, a wage floor, an emission cap, a decomposition and a sensitivity analysis.
formulation: cge
data: {sam: sam.csv, emissions: emissions.csv}
scenarios:
  sales-tax-for-tariffs:
    options: {closure: {swaps: [{fix: government_saving, free: sales_tax_rate}]}}
    shocks: [{target: tariff_rate, set: 0}]
  food-quota:
    shocks: [{target: import_quota, where: {commodity: c-food}, scale: 0.7}]
  minimum-wage:
    shocks: [{target: wage_floor, where: {factor: flab-unskilled}, set: 1.05}]
  emission-cap:
    options: {closure: {government: rebate}}
    shocks: [{target: emission_cap, scale: 0.97}]
  hard-times:
    options: {decompose: true}
    shocks:
      - {target: world_import_price, scale: 1.2}
      - {target: productivity, where: {activity: a-farming}, scale: 0.9}
      - {target: transfers_from_abroad, scale: 1.5}
  how-sure:
    shocks: [{target: tariff_rate, scale: 0.5}]
    sensitivity:
      method: stroud
      vary:
        - {option: elasticities.armington, from: 1, to: 4}
        - {shock: tariff_rate, from: 0.25, to: 0.75, distribution: triangular}
