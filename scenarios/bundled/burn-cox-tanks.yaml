title: The coupled tanks (simulated)
description: >
  Burn and Cox, Figures 5 to 8 and Table 1. The paper's measurements are not public, so these are
  simulated. The tanks' constants, the delay and the noise were calibrated to the Nelder-Mead row
  of Table 1: they are not the rig's, and agreement with that row proves nothing.

parameters: {before: 2, after: 2.35, t0: 1700, variance: 0.0286}
solver: {step: 1, stop: 3399}
seed: 1

blocks:
  pump:    {type: step, time: t0, before: before, after: after, unit: V}
  pipe:    {type: delay, delay: 90, initial: before, in: pump}
  tanks:   {type: coupled_tanks, in: pipe, unit: V}  # they start empty
  ripple:  {type: noise, power: variance, sample_time: 1}
  reading: {type: sum, in: [tanks.level2, ripple], label: level of tank 2, unit: V}

record: [pump, reading]

identify:
  input: pump
  output: reading
  from: t0  # the filling is cropped away
  offset: mean(reading[t0 - 200 <= time < t0])
  methods:
    - {name: nelder-mead, as: nm}
    - {name: integral-equation, as: ie}

sweep:
  cases:
    clean: {variance: 0}
    noisy: {repeat: 50}

figures:
  - {name: figure-5, title: "Figure 5. The simulated rig, in place of a photograph.", diagram: all}
  - name: figure-6
    title: "Figure 6. The whole record (simulated)"
    xlabel: time [s]
    ylabel: voltage [V]
    curves: [{y: reading, colour: black, width: 0.6}, {y: pump, colour: red, held: true}]
  - name: figure-7
    title: "Figure 7. The cropped record (simulated)"
    x: nm.time - t0
    xlabel: time since the step [s]
    ylabel: change [V]
    curves:
      - {y: nm.output - nm.offset, colour: black, width: 0.6, label: level of tank 2}
      - {y: nm.input - before, colour: red, label: pump}
  - name: figure-8
    title: "Figure 8. The two fits to the cropped record (simulated)"
    x: nm.time - t0
    xlabel: time since the step [s]
    ylabel: change of level [V]
    curves:
      - {y: nm.output - nm.offset, colour: grey, width: 0.6, label: level of tank 2}
      - {y: nm.predicted - nm.offset, colour: blue, width: 2, line: dashed, label: Nelder-Mead}
      - {y: ie.predicted - ie.offset, colour: red, width: 2.5, line: dotted, label: integral equation}

tables:
  - name: table-1
    title: "Table 1. Both methods on the simulated record."
    columns: [K, T, L, SSE]
    rows:
      Nelder-Mead: [nm.gain, nm.time_constant, nm.delay, nm.sse]
      integral equation: [ie.gain, ie.time_constant, ie.delay, ie.sse]
