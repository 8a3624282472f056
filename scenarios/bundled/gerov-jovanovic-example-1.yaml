title: A longer delay, and three relay methods
description: >
  Gerov and Jovanović, Example 1 and Figure 5. The three other models are quoted from the paper,
  and are not fitted here.

parameters:
  {K: 1, T: 1, L: 0.4, kp: 1.5, kpv: 3, highest: 3.16,
   marchetti: [0.928, 0.757, 0.395], vivek: [0.9841, 1.1332, 0.4372], liu: [1.0001, 0.9954, 0.4]}
solver: {method: ode5, step: 0.03, stop: 30, events: grid}  # as in the paper

blocks:
  r: {type: step, label: set point}
  u: {type: p_controller, kp: kp, in: {setpoint: r, measurement: y}}
  y: {type: fopdt, gain: K, time_constant: T, delay: L, unstable: true, in: u, label: output}

record: [r, y]
analyse: {linearise: {as: P, input: u, output: y, at: initial}}

identify:
  input: r
  output: y
  u0: 0
  methods:
    # The published numbers follow if the minimum is read one sample late.
    - {name: lambert-w, as: late, kp: kp, peaks: late}
    - {name: lambert-w, as: careful, kp: kp}

reruns:
  fine:        {solver.events: locate, solver.step: 0.002}
  model:       &model {K: late.gain, T: late.time_constant, L: late.delay}
  check:       {kp: kpv}
  model_check: {<<: *model, kp: kpv}

derive:
  s: j * geomspace(0.01, highest, 50)
  dense: j * geomspace(0.01, highest, 400)
  gap: abs(P(s)) - abs(late(s))

measure:  # in time and in frequency, at kp and at kpv
  td_mae: mean(abs(y - model.y))
  td_rmse: rms(y - model.y)
  td_mae_check: mean(abs(check.y - model_check.y))
  td_rmse_check: rms(check.y - model_check.y)
  fd_mae: kp * mean(abs(gap))
  fd_rmse: kp * rms(gap)
  fd_mae_check: kpv * mean(abs(gap))
  fd_rmse_check: kpv * rms(gap)

figures:
  - name: figure-5
    title: "Figure 5. Nyquist curves for Example 1"
    curves:
      - {y: P(dense), colour: black, width: 2.5, label: process}
      - {y: late(dense), line: dashed, label: Lambert W}
      - {y: "marchetti[0] * exp(-marchetti[2] * dense) / (marchetti[1] * dense - 1)", line: dashdot, label: Marchetti (quoted)}
      - {y: "vivek[0] * exp(-vivek[2] * dense) / (vivek[1] * dense - 1)", line: dashdot, label: Vivek (quoted)}
      - {y: "liu[0] * exp(-liu[2] * dense) / (liu[1] * dense - 1)", line: dotted, label: Liu (quoted)}

tables:
  - name: example-1
    title: Example 1. Readings and model.
    columns: {as in the paper: late, fine simulation: fine.careful}
    rows:
      yss: each.yss
      y1: each.y1
      y2: each.y2
      t1: each.t1
      t2: each.t2
      OS: each.overshoot
      ξ: each.damping
      ωd: each.damped_frequency
      ωn: each.natural_frequency
      poles: j * each.damped_frequency - each.decay_rate
      K: each.gain
      T: each.time_constant
      θ: each.delay
  - name: example-1-errors
    title: Example 1. The model's errors, at Kp = 1.5 and at Kp = 3.
    columns: [MAE, RMSE]
    rows:
      time, identification: [td_mae, td_rmse]
      time, validation: [td_mae_check, td_rmse_check]
      frequency, identification: [fd_mae, fd_rmse]
      frequency, validation: [fd_mae_check, fd_rmse_check]
