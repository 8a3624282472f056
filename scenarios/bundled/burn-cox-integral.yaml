title: The integral equation, by least squares and by instrumental variables
description: >
  Burn and Cox, Exercise 4. Noise in the regressor biases least squares badly. Instrumental
  variables put the model's own clean response in its place, and the bias goes.

parameters: {K: 1.25, T: 2, L: 2.15, power: 2e-4, y0: 0}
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
    - {name: integral-equation, as: iv}
    - {name: integral-equation, as: ls, estimator: ls}

sweep:
  cases:
    clean: {power: 0}
    noisy: {repeat: 100}

figures:
  - name: exercise-4
    title: "Exercise 4. The integral equation at noise power 2e-4"
    xlabel: time [s]
    ylabel: output
    curves:
      - {y: y, colour: grey, width: 0.6}
      - {y: iv.predicted, colour: blue, width: 2, label: instrumental variables}
      - {y: ls.predicted, colour: red, width: 2, line: dashed, label: least squares}

tables:
  - name: exercise-4
    title: "Exercise 4. True: 1.25, 2 and 2.15. With noise, the mean ± the deviation of 100 runs."
    columns: {clean: clean.iv, least squares: noisy.ls, instrumental variables: noisy.iv}
    rows: {K: each.gain, T: each.time_constant, L: each.delay, SSE: each.sse, passes: each.passes}
