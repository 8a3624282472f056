title: "Soltesz, Hägglund and Åström: identification by modified relay feedback"
source: >-
  K. Soltesz, T. Hägglund and K. J. Åström (2010), "Transfer Function Parameter Identification by
  Modified Relay Feedback", American Control Conference, pp. 2164-2169,
  doi:10.1109/ACC.2010.5531322.
description: >
  The paper does not give the step that starts the oscillation, and the fit depends on it a little.
  Here it is a short pulse. A number within 5 % of the published one counts as agreeing.

experiments:
  - scenario: soltesz-grid
    compare:
      - item: Figure 2, best τ
        computed: {τ = 0.2: short.best, τ = 0.5: middle.best, τ = 0.8: long.best}
        published: the true value or a neighbour
        reference: [0.2, 0.5, 0.8]
        tolerance: 0
      - item: Figure 2, J / max J for τ = 0.2
        each: short
        computed: &costs
          {at 0.1: "each.cost[0]", at 0.2: "each.cost[1]", at 0.3: "each.cost[2]",
           at 0.4: "each.cost[3]", at 0.5: "each.cost[4]", at 0.6: "each.cost[5]",
           at 0.7: "each.cost[6]", at 0.8: "each.cost[7]", at 0.9: "each.cost[8]"}
        reference: [0.03, 0.00, 0.03, 0.09, 0.17, 0.28, 0.43, 0.65, 1]
        tolerance: 0.01
      - item: Figure 2, J / max J for τ = 0.5
        each: middle
        computed: *costs
        reference: [0.49, 0.27, 0.14, 0.05, 0.00, 0.05, 0.20, 0.49, 1]
        tolerance: 0.01
      - item: Figure 2, J / max J for τ = 0.8
        each: long
        computed: *costs
        reference: [1, 0.75, 0.62, 0.52, 0.40, 0.27, 0.12, 0.01, 0.14]
        tolerance: 0.01
      - {item: "Figure 2 processes, largest relative error of a fitted parameter", computed: max(runs.deviation), at_most: 0.001}

  - scenario: soltesz-example
    compare:
      - item: example
        computed: {period: fit.period, Au: fit.input_amplitude, Ay: fit.output_amplitude}
        reference: [9.169, 1.265, 0.861]
        tolerance: [0.04, 0.005, 0.005]
      - item: example, phase of the oscillation
        computed: angle
        published: -115
        reference: -108.1
        tolerance: 0.5
        agreement: 5%
        reason: &angle >-
          The paper's relay angle, 0.4π, gives -108°. Its text calls that about 75°, and the -115° of
          its Figure 8 would need 65°.
      - item: start model
        each: fit.start
        computed: &model {b: each.numerator, a: "each.denominator[1]", L: each.delay}
        published: [0.52, 0.49, 1.35]
        reference: [0.573, 0.489, 1.363]
        tolerance: 0.01
        agreement: 5%
        reason: >-
          The published b does not follow from eqs. 29 to 32. The ratio of the signals' peaks, in
          place of their first harmonics, would give it.
      - item: first-order fit
        each: fit
        computed: *model
        published: [0.57, 0.51, 1.37]
        reference: [0.566, 0.491, 1.374]
        tolerance: 0.01
        agreement: 5%
      - {item: J, computed: {start: fit.start_cost, fit: fit.cost}, reference: [0.0330, 0.0312], tolerance: 3%}
      - {item: "first-order fit, residence time", computed: residence, published: 3.33, reference: 3.41, tolerance: 0.05, agreement: 5%}
      - item: second-order fit (eq. 33)
        computed: {b1: "b[0]", b2: "b[1]", a1: "a[1]", a2: "a[2]"}
        published: (0.001 s + 1.06) / ((s + 1.26) (s + 0.84))
        reference: [0.0002, 1.000, 2.000, 1.000]
        tolerance: 0.01
        note: Its poles are ill-conditioned, so it is judged by gain, residence time and delay.
      - item: second-order fit (eq. 33)
        computed: {gain: "b[1] / a[2]", residence time: residence2, L: fit.higher.delay}
        published: [1.0015, 2.98, 1.01]
        reference: [1.000, 3.000, 1.000]
        tolerance: 0.01
        agreement: 5%
      - {item: order test (eq. 34), computed: fit.order_test, published: 0.26, reference: 0.272, tolerance: 0.01, agreement: 5%}

  - scenario: soltesz-batch
    compare:
      - {item: "batch, processes", computed: sum(runs.angle < 0), published: 133, tolerance: 0}
      - {item: "batch, P1, largest relative error of a fitted parameter", computed: max(P1.deviation), at_most: 0.001}
      - item: batch, phase of the oscillation
        computed: {least: min(runs.angle), greatest: max(runs.angle)}
        published: -115
        reference: [-109.9, -105.6]
        tolerance: 1
        agreement: 1
        reason: *angle
      - item: batch, relative gain error at the oscillation
        computed: {median: median(runs.gain_error), largest: max(runs.gain_error)}
        published: smallest near there
        at_most: [0.025, 0.06]
        note: An independent computation gives 0.013 and 0.030.
      - item: batch, Figure 8 from -180° to -108°
        computed: {least: min(runs.least_gap), greatest: max(runs.greatest_gap)}
        published: within its axis
        at_least: -0.4
        at_most: 0.2
        note: An independent computation gives -0.26 and 0.08.
      - item: batch without P1, negative errors of 112
        computed:
          at -135°: sum(runs.gap_135 < 0) - sum(P1.gap_135 < 0)
          at -180°: sum(runs.gap_180 < 0) - sum(P1.gap_180 < 0)
        published: most
        at_least: 76
        note: An independent computation gives 89 and 99.
