title: Reading a clean step response
description: >
  Burn and Cox, Figure 1 and Exercise 1. The two-point and the area method read several processes
  without noise. What error remains comes from the final value, which 15 s do not quite reach.

parameters: {K: 1.25, T: 2, L: 2.15, h: 1, t0: 1}
solver: {step: 0.01, stop: 15}

blocks:
  u: {type: step, time: t0, after: h, label: input}
  y: {type: fopdt, gain: K, time_constant: T, delay: L, in: u, label: output}

identify:
  input: u
  output: y
  offset: 0
  methods:
    - two-point
    - {name: two-point, as: given, final: K * h}
    - area

sweep:
  cases:
    paper:    {}
    fast:     {K: 2, T: 0.5, L: 1}
    late:     {K: 0.5, T: 1, L: 5}
    negative: {K: -3, T: 1.5, L: 0.3}
    slow:     {K: 1, T: 5, L: 2}

figures:
  - name: figure-1
    title: "Figure 1. Step response of a first-order process with dead time"
    xlabel: time [s]
    ylabel: input and output
    ylim: [-0.15 * K * h, 1.15 * K * h]
    curves:
      - {y: u, colour: red, held: true}
      - {y: y, colour: black}
      - {y: K * h, line: dashed}
      - {x: [t0 + L + T, t0 + L + T], y: [0, 0.632 * K * h], line: dotted, colour: grey, text: 63 % of K h}
      - {x: [t0 + L + T], y: [0.632 * K * h], line: points, colour: black}
      - {x: [t0, t0 + L], y: [-0.1 * K * h, -0.1 * K * h], line: arrows, colour: blue, text: L}
      - {x: [t0 + L, t0 + L + T], y: [-0.1 * K * h, -0.1 * K * h], line: arrows, colour: blue, text: T}
      - {x: [t0 / 2, t0 / 2], y: [0, h], line: arrows, colour: blue, text: h}
      - {x: [13.5, 13.5], y: [0, K * h], line: arrows, colour: blue, text: K h}

tables:
  - name: exercise-1
    title: "Exercise 1. The two-point method on five processes. The slow one has not settled."
    columns: [paper, fast, late, negative, slow]
    rows:
      true K: each.K
      true T: each.T
      true L: each.L
      K: each.two_point.gain
      T: each.two_point.time_constant
      L: each.two_point.delay
      SSE: each.two_point.sse
