title: A relay test of exp(-s) / (s + 1)^2
description: >
  Soltesz, Hägglund and Åström, Figures 1 and 3 to 7, and equations 33 and 34. A two-channel relay makes the
  loop oscillate where the process lags by 108 degrees. Seven Newton steps fit a first-order model,
  and a second-order fit shows how much of its delay stands in for a lag.

parameters:
  num: [1]
  den: [1, 2, 1]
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
  # The process once more, for its step response.
  one:   {type: step}
  step:  {type: transfer_function, numerator: num, denominator: den, delay: L, in: one, label: process}

record: [u, y]
analyse: {linearise: {as: P, input: u, output: y, at: initial}}

identify:
  input: u
  output: y
  u0: 0
  offset: 0
  to: crossing(time, u, 0, 11) + period / 2000
  methods: [{name: relay-newton, phase: phase, iterations: 7}]

derive:
  s: j * geomspace(w / 1000, 20 * w, 1500)
  a: fit.higher.denominator
  b: fit.higher.numerator

measure:
  angle: degrees(phase(P(2 * pi * j / fit.period)))
  residence: fit.delay + fit.time_constant
  residence2: fit.higher.delay + a[1] / a[2] - b[0] / b[1]

figures:
  - {name: figure-1, title: "Figure 1. The two-channel relay.", diagram: relay, open: relay}
  - {name: figure-3, title: "Figure 3. The relay test.", diagram: [r, e, relay, u, y]}
  - name: figure-4
    title: "Figure 4. The relay test, and the model's output after each iteration"
    xlabel: time [s]
    ylabel: input and output
    curves:
      - {y: fit.input, colour: grey, held: true, label: relay}
      - {y: fit.output, colour: black, label: process}
      - {y: fit.iterates.predicted, colour: red, width: 0.5, label: iterations 1 to 7}
  - name: figure-5
    title: "Figure 5. Nyquist curves"
    xlim: [-0.4, 1.2]
    curves:
      - {y: P(s), colour: black, label: process}
      - {y: fit.start(s), colour: blue, line: dashed, label: start}
      - {y: fit(s), colour: red, label: fit}
      - {y: P(2 * pi * j / fit.period), colour: black, line: points, width: 2, label: oscillation}
  - name: figure-6
    title: "Figure 6. Step responses, and their beginning"
    xlabel: time [s]
    ylabel: output
    panels:
      - xlim: [0, 15]
        curves:
          - {y: step, colour: black}
          - {y: fit.start.step(time), x: time, colour: blue, line: dashed, label: start}
          - {y: fit.step(time), x: time, colour: red, label: fit}
      - xlim: [0, 2.5]
        ylim: [-0.02, 0.5]
        curves:
          - {y: step, colour: black, label: ""}
          - {y: fit.start.step(time), x: time, colour: blue, line: dashed}
          - {y: fit.step(time), x: time, colour: red}
  - name: figure-7
    title: "Figure 7. The beginning of the step response, for both orders"
    x: time
    xlabel: time [s]
    ylabel: output
    xlim: [0, 2.5]
    ylim: [-0.02, 0.5]
    curves:
      - {y: step, colour: black}
      - {y: fit.step(time), colour: red, label: first order}
      - {y: fit.higher.step(time), colour: green, line: dashed, width: 2.5, label: second order}

tables:
  - name: equations-33-34
    title: "The models (b1 s + b2) exp(-L s) / (s^2 + a1 s + a2), or b1 exp(-L s) / (s + a1)."
    columns: [start, first order, second order]
    rows:
      b1: [fit.start.numerator, fit.numerator, "b[0]"]
      b2: [null, null, "b[1]"]
      a1: ["fit.start.denominator[1]", "fit.denominator[1]", "a[1]"]
      a2: [null, null, "a[2]"]
      L: [fit.start.delay, fit.delay, fit.higher.delay]
      residence time: [null, residence, residence2]
      order test: [null, fit.order_test, null]
