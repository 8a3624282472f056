title: Relay tests of 133 processes
description: >
  Soltesz, Hägglund and Åström, Figure 8. Each process of Åström and Hägglund's batch gets its own
  relay test and a first-order fit. The fits are best near the phase of the oscillation.

parameters:
  T: 1
  alpha: 0.5
  num: [1]
  den: [T, 1]
  L: 1
  phase: 0.4 * pi
  w: frequency_at(num, den, L, pi - phase)  # where it should oscillate
  period: 2 * pi / w

solver: {step: period / 2000, stop: 7 * period}

blocks:
  # A short pulse starts the oscillation.
  r:     {type: step, time: 1 / w, before: "magnitude(num, den, w)", after: 0}
  e:     {type: sum, in: [r, -y]}
  relay: {type: two_channel_relay, amplitude: 1, phase: phase, in: e}
  # It acts at the samples, so that the record shows exactly what the process got.
  u:     {type: zero_order_hold, sample_time: period / 2000, in: relay, label: relay}
  y:     {type: transfer_function, numerator: num, denominator: den, delay: L, in: u, label: output}

record: [u, y]
analyse: {linearise: {as: P, input: u, output: y, at: initial}}

identify:
  input: u
  output: y
  u0: 0
  offset: 0
  to: crossing(time, u, 0, 11) + period / 2000
  methods: [{name: relay-newton, phase: phase, iterations: 7, order_test: false}]

derive:
  s: j * geomspace(w / 1e4, 100 * w, 600)
  angles: degrees(phase(P(s)))
  gap: abs(P(s)) - abs(fit(s))
  there: 2 * pi * j / fit.period
  deviation: max(abs([fit.gain, fit.time_constant / T, fit.delay / L] - 1))  # for P1

measure:
  angle: degrees(phase(P(there)))
  gain_error: abs(abs(fit(there) / P(there)) - 1)
  gap_135: crossing(gap, angles, -135)
  gap_180: crossing(gap, angles, -180)
  least_gap: min(gap[-180 <= angles <= -108])
  greatest_gap: max(gap[-180 <= angles <= -108])

sweep:
  cases:
    P1:
      vary:
        T: [0.02, 0.05, 0.1, 0.2, 0.3, 0.5, 0.7, 1, 1.3, 1.5, 2, 4, 6, 8, 10, 20, 50, 100, 200, 500, 1000]
    P2:
      den: conv([T, 1], [T, 1])
      vary:
        T: [0.01, 0.02, 0.05, 0.1, 0.2, 0.3, 0.5, 0.7, 1, 1.3, 1.5, 2, 4, 6, 8, 10, 20, 50, 100, 200, 500]
    P3:
      den: conv([1, 1], [T, 1], [T, 1])
      L: 0
      vary: {T: [0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 2, 5, 10]}
    P4:
      L: 0
      vary:
        den:  # (s + 1)^3 to (s + 1)^8
          - [1, 3, 3, 1]
          - [1, 4, 6, 4, 1]
          - [1, 5, 10, 10, 5, 1]
          - [1, 6, 15, 20, 15, 6, 1]
          - [1, 7, 21, 35, 35, 21, 7, 1]
          - [1, 8, 28, 56, 70, 56, 28, 8, 1]
    P5:
      den: conv([1, 1], [alpha, 1], [alpha^2, 1], [alpha^3, 1])
      L: 0
      vary: {alpha: {from: 0.1, to: 0.9, count: 9}}
    P6:
      den: [1 - L, 1, 0]
      vary: {L: &delays [0.01, 0.02, 0.05, 0.1, 0.3, 0.5, 0.7, 0.9, 1]}
    P7:
      num: [T]
      den: conv([T, 1], [1 - L, 1])
      vary: {T: [1, 2, 5, 10], L: *delays}
    P8:
      num: [-alpha, 1]
      den: [1, 3, 3, 1]
      L: 0
      vary: {alpha: {from: 0.1, to: 1.1, count: 11}}
    P9:
      den: conv([1, 1], [T^2, 1.4 * T, 1])
      L: 0
      vary: {T: {from: 0.1, to: 1, count: 10}}

figures:
  - name: figure-8
    title: "Figure 8. The gain's error against the process's phase, for the whole batch"
    xlabel: phase of the process [°]
    ylabel: "|P| - |model|"
    xlim: [-180, 0]
    ylim: [-0.4, 0.2]
    curves:
      - {x: runs.angles, y: runs.gap, colour: black, width: 0.4, label: 133 processes}
      - {x: median(runs.angle), colour: red, line: dashed, label: phase of the oscillation}

tables:
  - name: batch
    title: The batch by family.
    columns: [P1, P2, P3, P4, P5, P6, P7, P8, P9]
    rows:
      processes: sum(each.angle < 0)
      median phase [°]: round(10 * median(each.angle)) / 10
      largest gain error there [%]: round(1e4 * max(each.gain_error)) / 100
