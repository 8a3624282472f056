title: The two-point method under noise and an initial condition
description: >
  Burn and Cox, Figures 2 and 3, and Exercise 2. The data generator adds noise to the reading and may start
  the lag away from rest. Either spoils the two crossings that the method reads.

parameters: {K: 1.25, T: 2, L: 2.15, power: 1e-4, y0: 0}
solver: {step: 0.01, stop: 15}
seed: 1

blocks:
  u:      {type: step, time: 1, label: input}
  plant:  {type: fopdt, gain: K, time_constant: T, delay: L, initial: y0, in: u}
  sensor: {type: noise, power: power, sample_time: 0.01}
  y:      {type: sum, in: [plant, sensor], label: output}

record: [u, y]
identify: {input: u, output: y, offset: 0, methods: [two-point]}

reruns:
  started: {y0: 1}

sweep:
  cases:
    clean:   {power: 0}
    noise:   {repeat: 100}
    initial: {power: 0, y0: 1}
    both:    {y0: 1, repeat: 100}

figures:
  - {name: figure-2a, title: "Figure 2 (a). The data generator.", diagram: all}
  - {name: figure-2b, title: "Figure 2 (b). The process from inside.", diagram: plant, open: plant}
  - name: figure-3
    title: "Figure 3. Step responses with noise of power 1e-4"
    xlabel: time [s]
    ylabel: input and output
    panels:
      - title: (a) initial condition 0
        curves: [{y: y, colour: black, width: 0.6}, {y: u, colour: red, held: true}]
      - title: (b) initial condition 1
        curves: [{y: started.y, colour: black, width: 0.6, label: ""}, {y: u, colour: red, held: true}]

tables:
  - name: exercise-2
    title: "Exercise 2. True: 1.25, 2 and 2.15. With noise, the mean ± the deviation of 100 runs."
    columns: {clean: clean, noise: noise, initial condition: initial, both: both}
    rows:
      K: each.fit.gain
      T: each.fit.time_constant
      L: each.fit.raw_delay
      SSE: each.fit.sse
