title: The integral equation with an unknown initial condition
description: >
  Burn and Cox, Exercise 5. Integrating twice makes room for a fourth unknown, the output at time 0.
  The Nelder-Mead search with that unknown is shown beside it.

parameters: {K: 1.25, T: 2, L: 2.15, power: 1e-4, y0: 1}
solver: {step: 0.01, stop: 15}
seed: 1

blocks:
  u:      {type: step, time: 1, label: input}
  plant:  {type: fopdt, gain: K, time_constant: T, delay: L, initial: y0, in: u}
  sensor: {type: noise, power: power, sample_time: 0.01}
  y:      {type: sum, in: [plant, sensor], label: output}

record: [u, y]
identify:
  input: u
  output: y
  offset: 0
  methods:
    - {name: integral-equation, as: ie, initial: true}
    - {name: nelder-mead, as: nm, initial: true, start: [1, 1, 0], tolerance: 1e-4}

sweep:
  cases:
    clean: {power: 0}
    noisy: {repeat: 100}
  measure: {gain: ie.gain, time_constant: ie.time_constant, delay: ie.delay, initial: ie.initial}

figures:
  - name: exercise-5
    title: "Exercise 5. A start at 1, with noise of power 1e-4"
    xlabel: time [s]
    ylabel: output
    curves:
      - {y: y, colour: grey, width: 0.6}
      - {y: ie.predicted, colour: blue, width: 2, label: integral equation}
      - {y: nm.predicted, colour: red, width: 2, line: dashed, label: Nelder-Mead}

tables:
  - name: exercise-5
    title: "Exercise 5. True: 1.25, 2, 2.15 and 1. With noise, the mean ± the deviation of 100 runs."
    columns: {clean: clean.ie, noisy: noisy.ie, "Nelder-Mead, clean": clean.nm}
    rows: {K: each.gain, T: each.time_constant, L: each.delay, y(0): each.initial}
