title: The Nelder-Mead search under rising noise
description: >
  Burn and Cox, Figure 4 and Exercise 3. The simplex starts where the paper starts it: gain and time
  constant 1, and a response that begins at 1 s, with the step. Leave out 'start' to see how much a
  better one helps in heavy noise.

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
  methods: [{name: nelder-mead, start: [1, 1, 0], tolerance: 1e-4}]

derive:
  lost: abs(fit.time_constant - T) > 1 or abs(fit.delay - L) > 1

sweep:
  cases:
    clean:  {power: 0}
    low:    {power: 2e-4, repeat: 100}
    medium: {power: 2e-3, repeat: 30}
    high:   {power: 2e-2, repeat: 100}

figures:
  - name: figure-4
    title: "Figure 4. A Nelder-Mead fit at noise power 2e-4"
    caption: The paper's figure counts its delay from time 0, and so shows one near 3.15.
    xlabel: time [s]
    ylabel: input and output
    curves:
      - {y: y, colour: blue, width: 0.6}
      - {y: u, colour: green, held: true}
      - {y: fit.predicted, colour: black, width: 2, label: model}

tables:
  - name: exercise-3
    title: "Exercise 3. True: 1.25, 2 and 2.15. The mean ± the deviation, by noise power."
    columns: {"0": clean, 2e-4: low, 2e-3: medium, 2e-2: high, Figure 4: ""}
    rows:
      K: each.fit.gain
      T: each.fit.time_constant
      L: each.fit.delay
      SSE: each.fit.sse
      share with T or L off by over 1: mean(each.lost)
