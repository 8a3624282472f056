title: Reading the peaks from noisy data
description: >
  The paper has no noise. With it the extreme samples are of no use, so the method reads the peaks
  off a damped sine that it fits to the response from late in its rise on.

parameters: {K: 1, T: 1, L: 0.1, kp: 7.5, deviation: 0.01}
solver: {step: 0.005, stop: 4}
seed: 1

blocks:
  r:      {type: step, time: 0.5, label: set point}
  u:      {type: p_controller, kp: kp, in: {setpoint: r, measurement: y}}
  plant:  {type: fopdt, gain: K, time_constant: T, delay: L, unstable: true, in: u}
  sensor: {type: noise, power: deviation^2 * 0.005, sample_time: 0.005}
  y:      {type: sum, in: [plant, sensor], label: output}

record: [r, u, y]
identify: {input: r, output: y, methods: [{name: lambert-w, kp: kp}]}

sweep:
  repeat: 20
  cases: {low: {deviation: 0.003}, medium: {deviation: 0.01}, high: {deviation: 0.03}}

figures:
  - name: noise
    title: The peaks of a noisy response
    xlabel: time [s]
    ylabel: output
    curves:
      - {y: y, colour: grey, width: 0.8}
      - {y: fit.predicted, label: the model's loop}
      - {x: [0.5 + fit.t1, 0.5 + fit.t2], y: [fit.y1, fit.y2], line: points, width: 2, label: peaks}

tables:
  - name: noise
    title: "True: 1, 1 and 0.1. The mean ± the deviation of 20 runs, by the deviation of the noise."
    columns: {"0.003": low, "0.01": medium, "0.03": high}
    rows: {K: each.fit.gain, T: each.fit.time_constant, θ: each.fit.delay}
