title: "Burn and Cox: identification from a step response"
source: >-
  K. Burn and C. Cox (2018), "A hands-on approach to teaching system identification using first
  order plus dead time (FOPDT) modelling of step response data", International Journal of Electrical
  Engineering Education, doi:10.1177/0020720918813825.
description: >
  The paper's measurements of the coupled tanks are not public. Every record here is simulated.

# One noisy run may miss the truth by four deviations. Between two sets of about 100 runs, four
# standard errors are 0.6 deviations for the means, and 40 % for the deviations themselves.
experiments:
  - scenario: burn-cox-clean
    compare:
      - item: two-point, clean
        each: two_point
        computed: {K: each.gain, T: each.time_constant, L: each.delay, SSE: each.sse}
        published: works well
        reference: [1.2450, 1.9853, 2.1505, 0.0128]
        tolerance: 0.001
      - item: two-point, clean, final value given
        each: given
        computed: &model {K: each.gain, T: each.time_constant, L: each.delay}
        reference: [1.25, 2.0010, 2.1484]
        tolerance: 0.001
      - {item: "area, clean", each: area, computed: *model, reference: [1.2450, 1.9313, 2.1739], tolerance: 0.002}

  - scenario: burn-cox-noisy
    compare:
      - item: two-point, power 1e-4, mean
        each: noise.fit
        computed: &means {K: mean(each.gain), T: mean(each.time_constant), L: mean(each.delay)}
        published: inconsistent
        reference: [1.244, 1.6, 1.9]
        tolerance: [0.0048, 0.36, 0.36]
      - item: two-point, power 1e-4, spread
        each: noise.fit
        computed: &spreads {K: std(each.gain), T: std(each.time_constant), L: std(each.delay)}
        published: inconsistent
        reference: [0.008, 0.6, 0.6]
        tolerance: 40%
        at_least: [null, 0.2, null]
      - item: two-point, y0 = 1
        computed: {L: initial.fit.raw_delay, warnings: initial.fit.warnings}
        published: inaccurate
        at_most: [0, null]
        at_least: [null, 1]

  - scenario: burn-cox-simplex
    compare:
      - item: Nelder-Mead, clean
        each: clean.fit
        computed: *model
        published: exact
        reference: &true [1.25, 2, 2.15]
        tolerance: 0.001
      - item: Cramér-Rao bound, power 2e-4
        computed:
          K: cramer_rao(clean.fit, 0.02)[0]
          T: cramer_rao(clean.fit, 0.02)[1]
          L: cramer_rao(clean.fit, 0.02)[2]
        reference: [0.0070, 0.063, 0.034]
        tolerance: 3%
      - item: Nelder-Mead, power 2e-4, one run
        each: fit
        computed: *model
        reference: *true
        tolerance: [0.028, 0.252, 0.136]
        note: The paper's values stand only in the image of Figure 4.
      - item: Nelder-Mead, power 2e-4, mean
        each: low.fit
        computed: *means
        reference: [1.250, 2.00, 2.151]
        tolerance: [0.0042, 0.042, 0.022]
      - {item: "Nelder-Mead, power 2e-4, spread", each: low.fit, computed: *spreads, reference: [0.007, 0.07, 0.036], tolerance: 40%}
      - item: Nelder-Mead, power 2e-2, share of runs with T or L off by over 1
        computed: mean(high.lost)
        published: deteriorates
        reference: 0.2
        tolerance: 0.16

  - scenario: burn-cox-integral
    compare:
      - item: integral equation, clean
        each: clean.iv
        computed: {<<: *model, passes: each.passes}
        published: exact
        reference: [1.25001, 2.00023, 2.14986, 5]
        tolerance: 0.001
      - item: integral equation, least squares, power 2e-4, mean
        each: noisy.ls
        computed: *means
        published: biased
        reference: [1.184, 0.77, 2.94]
        tolerance: [0.0036, 0.03, 0.036]
        at_most: [null, 1, null]
      - {item: "integral equation, least squares, power 2e-4, spread", each: noisy.ls, computed: *spreads, reference: [0.006, 0.05, 0.06], tolerance: 40%}
      - item: integral equation, instrumental variables, power 2e-4, one run
        each: iv
        computed: *model
        published: less biased
        reference: &instrumental [1.250, 2.00, 2.145]
        tolerance: [0.032, 0.28, 0.16]
      - item: integral equation, instrumental variables, power 2e-4, mean
        each: noisy.iv
        computed: *means
        published: less biased
        reference: *instrumental
        tolerance: [0.0048, 0.042, 0.024]
      - {item: "integral equation, instrumental variables, power 2e-4, spread", each: noisy.iv, computed: *spreads, reference: [0.008, 0.07, 0.040], tolerance: 40%}

  - scenario: burn-cox-initial
    compare:
      - item: eq. 19, y0 = 1, clean
        each: clean.ie
        computed: &started {<<: *model, y0: each.initial}
        reference: &all [1.25, 2, 2.15, 1]
        tolerance: 0.001
      - {item: "eq. 19, y0 = 1, power 1e-4, one run", each: ie, computed: *started, reference: *all, tolerance: [0.024, 0.32, 0.12, 0.12]}
      - item: eq. 19, y0 = 1, power 1e-4, mean
        each: noisy.ie
        computed: {<<: *means, y0: mean(each.initial)}
        reference: *all
        tolerance: [0.0036, 0.048, 0.018, 0.018]
      - item: eq. 19, y0 = 1, power 1e-4, spread
        each: noisy.ie
        computed: {<<: *spreads, y0: std(each.initial)}
        reference: [0.006, 0.08, 0.03, 0.03]
        tolerance: 40%

  - scenario: burn-cox-tanks
    compare:
      - item: tanks, Nelder-Mead, clean
        each: clean.nm
        computed: *model
        published: [4.55, 213.2, 103.9]
        reference: [4.548, 213.2, 103.7]
        tolerance: 0.5%
        note: &calibrated The simulated tanks were calibrated to the Nelder-Mead row, so agreement proves nothing.
      - item: tanks, Nelder-Mead, noisy
        each: nm
        computed: &with_sse {<<: *model, SSE: each.sse}
        published: [4.55, 213.2, 103.9, 48.7]
        reference: [4.548, 213.2, 103.7, 48.6]
        tolerance: [0.16, 22.8, 14.4, 6]
        note: *calibrated
      - item: tanks, Nelder-Mead, noisy, spread
        each: noisy.nm
        computed: {<<: *spreads, SSE: std(each.sse)}
        reference: [0.04, 5.7, 3.6, 1.5]
        tolerance: 40%
      - item: tanks, integral equation, clean
        each: clean.ie
        computed: *model
        published: [4.60, 257.2, 106.5]
        reference: [4.548, 213.3, 103.5]
        tolerance: 0.5%
        reason: &unlike >-
          Not reproduced: on simulated tanks both methods find the same model, and the paper's
          measurements, on which they differ, are not public.
      - item: tanks, integral equation, noisy
        each: ie
        computed: *with_sse
        published: [4.60, 257.2, 106.5, 53.1]
        reference: [4.548, 213.3, 103.5, 48.6]
        tolerance: [0.16, 23.2, 16, 6]
        agreement: 0.5%
        reason: *unlike
      - {item: "tanks, integral equation, noisy, spread", each: noisy.ie, computed: *spreads, reference: [0.04, 5.8, 4.0], tolerance: 40%}
