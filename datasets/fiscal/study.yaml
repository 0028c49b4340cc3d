# The SAM is synthetic: `synthetic_sam` in generators.py made it.
description: Government consumption and public investment in a synthetic economy with unemployment.
formulation: cge
data:
  sam: sam.csv
options:
  public_investment_share: 0.3
  closure:
    # Both kinds of labour are hired at a fixed real wage, and capital stays where it is.
    factors: {flab-unskilled: unemployed, flab-skilled: unemployed, fcap: activity_specific}
    # Private investment is fixed, and the deficit is met by saving more. With `savings_driven` it crowds out investment.
    savings_investment: investment_driven_scaled
scenarios:
  spending-up:
    shocks: [{target: government_demand, scale: 1.25}]
  spending-down:
    shocks: [{target: government_demand, scale: 0.75}]
  public-investment:
    shocks: [{target: public_investment, scale: 1.25}]
  package:
    shocks:
      - {target: government_demand, scale: 1.15}
      - {target: public_investment, scale: 1.15}
