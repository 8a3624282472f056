title: The start of the Newton search
description: >
  Soltesz, Hägglund and Åström, Figure 2. Nine models match the oscillation, each with another
  normalised delay. The one with the least cost is the start. The three processes have gain 1 and
  residence time 1.

parameters:
  L: 0.2
  num: [1]
  den: [1 - L, 1]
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

identify:
  input: u
  output: y
  u0: 0
  offset: 0
  to: crossing(time, u, 0, 11) + period / 2000
  methods: [{name: relay-newton, phase: phase, iterations: 7, order_test: false}]

derive:
  cost: fit.grid_costs / max(fit.grid_costs)

measure:
  best: first(fit.grid[cost == min(cost)])
  deviation: max(abs([fit.gain, fit.time_constant / (1 - L), fit.delay / L] - 1))

sweep:
  cases: {short: {L: 0.2}, middle: {L: 0.5}, long: {L: 0.8}}

figures:
  - name: figure-2
    title: "Figure 2. The cost over the grid, each curve scaled by its maximum"
    x: fit.grid
    xlabel: normalised delay τ of the model
    ylabel: J / max J
    curves:
      - {y: short.cost, colour: black, label: τ = 0.2}
      - {y: middle.cost, colour: black, line: dashed, label: τ = 0.5}
      - {y: long.cost, colour: black, line: dotted, label: τ = 0.8}
