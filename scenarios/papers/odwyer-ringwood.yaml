title: "O'Dwyer and Ringwood: recursive gradient estimation of a lag with delay"
source: >-
  A. O'Dwyer and J. V. Ringwood, "Model parameter and time delay estimation using gradient methods",
  Dublin Institute of Technology and Dublin City University.
description: >
  The paper prints almost no numerical results, so most agreement is only qualitative.

  Its update of the delay (eq. 15) contains the true delay. Each figure is therefore drawn twice:
  with the published equations, and blind, as recursive-gradient runs on real data. The published
  eq. 13 diverges, and is used without its step size.

experiments:
  - scenario: odwyer-ringwood-published
    compare:
      - item: published mode, steepest descent, median samples to settle
        computed: {delay: median(runs.sd_delay), gain: median(runs.sd_gain), time constant: median(runs.sd_lag)}
        published: converges
        reference: [680, 2140, 2210]
        tolerance: 50%
      - item: published mode, Gauss-Newton, median samples to settle
        computed: {delay: median(runs.gn_delay), gain: median(runs.gn_gain), time constant: median(runs.gn_lag)}
        published: converges
        reference: [215, 390, 400]
        tolerance: 50%
      - item: published mode, Levenberg-Marquardt, median samples to settle
        computed: {delay: median(runs.lm_delay), gain: median(runs.lm_gain), time constant: median(runs.lm_lag)}
        published: converges
        reference: [165, 255, 265]
        tolerance: 50%
      - item: published mode, LMS, median samples to settle
        computed: {delay: median(runs.lms_delay), gain: median(runs.lms_gain), time constant: median(runs.lms_lag)}
        published: converges
        reference: [800, 10850, 11010]
        tolerance: 50%
      - item: published mode, samples to settle in the slowest run
        computed:
          steepest descent: max(max(runs.sd_delay, runs.sd_gain, runs.sd_lag))
          LMS: max(max(runs.lms_delay, runs.lms_gain, runs.lms_lag))
        published: converges
        at_most: [5000, 15000]
      - item: published mode, runs of 30 in which the delay settles first
        computed:
          steepest descent: sum(runs.sd_delay <= min(runs.sd_gain, runs.sd_lag))
          Gauss-Newton: sum(runs.gn_delay <= min(runs.gn_gain, runs.gn_lag))
          Levenberg-Marquardt: sum(runs.lm_delay <= min(runs.lm_gain, runs.lm_lag))
          LMS: sum(runs.lms_delay <= min(runs.lms_gain, runs.lms_lag))
        published: delay first
        at_least: 30
      - item: published mode, g after one sample
        computed:
          steepest descent: first(sd.history.delay) / Ts
          Gauss-Newton: first(gn.history.delay) / Ts
          Levenberg-Marquardt: first(lm.history.delay) / Ts
          LMS: first(lms.history.delay) / Ts
        reference: [1.57895, 10, 10, 1]
        tolerance: 1e-5

  - scenario: odwyer-ringwood-blind
    compare:
      - item: blind, steepest descent, median samples to settle
        computed: {delay: median(runs.sd_delay), gain: median(runs.sd_gain), time constant: median(runs.sd_lag)}
        reference: [5230, 4950, 5230]
        tolerance: 50%
      - item: blind, Gauss-Newton, median samples to settle
        computed: {delay: median(runs.gn_delay), gain: median(runs.gn_gain), time constant: median(runs.gn_lag)}
        reference: [2080, 1970, 2180]
        tolerance: 50%
      - item: blind, Levenberg-Marquardt, median samples to settle
        computed: {delay: median(runs.lm_delay), gain: median(runs.lm_gain), time constant: median(runs.lm_lag)}
        reference: [2150, 2000, 2200]
        tolerance: 50%
      - item: blind, LMS, median samples to settle
        computed: {delay: median(runs.lms_delay), gain: median(runs.lms_gain), time constant: median(runs.lms_lag)}
        reference: [2970, 2880, 2940]
        tolerance: 50%
      - item: blind, share of 50 runs that settle
        computed:
          steepest descent: mean(max(runs.sd_delay, runs.sd_gain, runs.sd_lag) < inf)
          Gauss-Newton: mean(max(runs.gn_delay, runs.gn_gain, runs.gn_lag) < inf)
          Levenberg-Marquardt: mean(max(runs.lm_delay, runs.lm_gain, runs.lm_lag) < inf)
          LMS: mean(max(runs.lms_delay, runs.lms_gain, runs.lms_lag) < inf)
        at_least: [0.9, 0.9, 0.9, 0.8]
        note: An independent computation gives 1, and 0.96 for LMS.

  - scenario: odwyer-ringwood-prediction
    compare:
      - item: Theorem 1, the delay's error at the least one-step error
        computed: first(runs.m[runs.simulated == min(runs.simulated)])
        published: 0
        tolerance: 0
      - item: Theorem 1, largest gap between eq. 4 and the simulations, over the largest error
        computed: max(abs(runs.simulated - runs.formula)) / max(runs.formula)
        published: formula
        at_most: 0.05

  - scenario: odwyer-ringwood-surfaces
    compare:
      - item: Appendix B, model 1, 1 and process 2, 0.7
        computed: {A: A, B: B, C: C, MSE at r = 0.5: formula, simulated MSE at r = 0.5: simulated}
        published: formula
        reference: [1.04996, -0.13510, 0.10017, 0.29511, 0.29511]
        tolerance: [1e-5, 1e-5, 1e-5, 1e-5, 2%]
      - item: Theorems 2 and 3
        computed: {eq. 5: shift, eq. 8: Kp * ratio, eq. 9: Kp * ratio^2}
        published: formula
        reference: [0.6433, 2.3521, 2.7662]
        tolerance: 1e-4
      - item: eq. 7
        computed: {first constant: whole, second constant: whole * a1}
        published: [1.6309, 1.4756]
        reference: [1.6283, 1.4734]
        tolerance: 0.2%
      - item: least α
        computed: {b = 0.1: first(least), b = 10: last(least), "half a sample, b = 10": last(least_half)}
        published: [0.6, 0.6, 0.8]
        reference: [0.059, 0.582, 0.880]
        tolerance: 0.002
        agreement: 0.05
        reason:
          - Theorem 2 inverts its ratio of time constants. Its 0.6 belongs to b = 10, not to b = 0.1.
          - null
          - Eq. 6 with a bound of 0.5 gives 0.88 at the largest b that the theorem allows.

  - scenario: odwyer-ringwood-approximations
    compare:
      - item: Taylor 1
        each: taylor1
        computed: &three
          error at ωr = 1: last(each.miss)
          largest pole at r = -0.5: first(each.pole[abs(each.r + 0.5) < 0.01])
          MSE at r = 0.5: first(each.mse[abs(each.r - 0.5) < 0.01])
        reference: [0.4863, 0.905, 0.2625]
        tolerance: 1%
      - {item: Padé 1, each: pade1, computed: *three, reference: [0.0727, 1.492, 0.03905], tolerance: 1%}
      - {item: Taylor 2, each: taylor2, computed: *three, reference: [0.1636, 0.905, 0.1152], tolerance: 1%}
      - {item: Padé 2, each: pade2, computed: *three, reference: [0.0013, 1.823, 0.01026], tolerance: 1%}
      - {item: Laguerre, each: laguerre, computed: *three, reference: [0.0201, 2.226, 0.00991], tolerance: 1%}
      - {item: Product, each: product, computed: *three, reference: [0.0154, 1.638, 0.01055], tolerance: 1%}
      - {item: direct frequency response, each: direct, computed: *three, reference: [0.0072, 1.672, 0.01019], tolerance: 1%}
      - {item: Marshall, each: marshall, computed: *three, reference: [1.0294, 1.000, inf], tolerance: 1%}
      - item: r at the peak of the MSE
        computed:
          Padé 2: peak(pade2.r, pade2.mse)
          Laguerre: peak(laguerre.r, laguerre.mse)
          Product: peak(product.r, product.mse)
          direct frequency response: peak(direct.r, direct.mse)
        reference: [5.1, 5.9, 4.6, 4.7]
        tolerance: 0.1
      - item: a peak of the MSE in r (1 is yes)
        computed:
          Taylor 1: peak(taylor1.r, taylor1.mse) < inf
          Padé 1: peak(pade1.r, pade1.mse) < inf
          Taylor 2: peak(taylor2.r, taylor2.mse) < inf
        at_most: 0
      - item: one finite minimum in r (1 is yes)
        computed:
          Taylor 1: max(taylor1.mse) < inf and not peak(taylor1.r, taylor1.mse) < inf
          Padé 1: max(pade1.mse) < inf and not peak(pade1.r, pade1.mse) < inf
          Taylor 2: max(taylor2.mse) < inf and not peak(taylor2.r, taylor2.mse) < inf
          Padé 2: max(pade2.mse) < inf and not peak(pade2.r, pade2.mse) < inf
          Laguerre: max(laguerre.mse) < inf and not peak(laguerre.r, laguerre.mse) < inf
          Product: max(product.mse) < inf and not peak(product.r, product.mse) < inf
          direct frequency response: max(direct.mse) < inf and not peak(direct.r, direct.mse) < inf
          Marshall: max(marshall.mse) < inf and not peak(marshall.r, marshall.mse) < inf
        published: Taylor only
        reference: [1, 0, 1, 0, 0, 0, 0, 0]
        tolerance: 0
