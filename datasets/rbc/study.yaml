# The real business cycle model with indivisible labour of Hansen (1985), Journal of Monetary Economics 16.
description: A model written as equations, with a calibration target, filtered moments and an announced reform.
formulation: dsge
options:
  variables: y c i k h z
  parameters: {alpha: 0.36, beta: 0.99, delta: 0.025, rho: 0.95, z_ss: 1, B: 2.85}
  innovations: {e: 0.00712}
  equations:
    saving: 1/c = beta * (alpha*y(+1)/k + 1 - delta) / c(+1)
    labour: (1-alpha) * y/h = B * c
    production: y = z * k(-1)^alpha * h^(1-alpha)
    resources: y = c + i
    capital: k = (1-delta) * k(-1) + i
    technology: log(z/z_ss) = rho * log(z(-1)/z_ss) + e
  guess: {y: 1, c: 0.8, i: 0.3, k: 11, h: 0.3, z: 1}
  calibrate: {B: h = 0.302084}
  hp_filter: 1600
scenarios:
  less-persistent:
    shocks: [{target: rho, set: 0.8}]
  good-news:
    shocks: [{target: z_ss, scale: 1.02, start: 9}]
