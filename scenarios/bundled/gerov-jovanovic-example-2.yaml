title: An unstable process of second order
description: >
  Gerov and Jovanović, Example 2, Figures 6 and 7 and Tables 3 and 4. The process has a stable lag
  too, which the model takes as more delay. The six other models are quoted from the paper.

parameters:
  {K: 1, T: 2, T2: 0.5, L: 0.5, kp: 1.5, kpv: 1.7, highest: 1.26,
   sree1: [0.9567, 2.4278, 1.0416], sree2: [0.8649, 2.0615, 1.0051], cheres: [1.061, 2.545, 1.06],
   vivek: [0.7534, 2.1642, 1.0412], liu: [1.0001, 2.1459, 1.0486], majhi: [1, 2.875, 1.061]}
solver: {method: ode5, step: 0.03, stop: 30, events: grid}  # as in the paper

blocks:
  r: {type: step, label: set point}
  u: {type: p_controller, kp: kp, in: {setpoint: r, measurement: y}}
  y:
    {type: transfer_function, numerator: [K], denominator: "conv([T, -1], [T2, 1])", delay: L,
     in: u, label: output}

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
  fine:        {solver.events: locate, solver.step: 0.01, solver.stop: 80}
  model:       &model {K: late.gain, T: late.time_constant, L: late.delay, T2: 0}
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
  - name: figure-6
    title: "Figure 6. Nyquist curves of the models of Table 3"
    curves:
      - &process {y: P(dense), colour: black, width: 2.5, label: process}
      - &ours {y: late(dense), line: dashed, label: Lambert W}
      - {y: "sree1[0] * exp(-sree1[2] * dense) / (sree1[1] * dense - 1)", line: dashdot, label: Sree I (quoted)}
      - {y: "sree2[0] * exp(-sree2[2] * dense) / (sree2[1] * dense - 1)", line: dashdot, label: Sree II (quoted)}
      - {y: "cheres[0] * exp(-cheres[2] * dense) / (cheres[1] * dense - 1)", line: dotted, label: Cheres (quoted)}
  - name: figure-7
    title: "Figure 7. Nyquist curves of the models of Table 4"
    curves:
      - *process
      - *ours
      - {y: "vivek[0] * exp(-vivek[2] * dense) / (vivek[1] * dense - 1)", line: dashdot, label: Vivek (quoted)}
      - {y: "liu[0] * exp(-liu[2] * dense) / (liu[1] * dense - 1)", line: dashdot, label: Liu (quoted)}
      - {y: "majhi[0] * exp(-majhi[2] * dense) / (majhi[1] * dense - 1)", line: dotted, label: Majhi (quoted)}

tables:
  - name: example-2
    title: Example 2. Readings and model.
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
  - name: example-2-errors
    title: Example 2. The model's errors, at Kp = 1.5 and at Kp = 1.7.
    columns: [MAE, RMSE]
    rows:
      time, identification: [td_mae, td_rmse]
      time, validation: [td_mae_check, td_rmse_check]
      frequency, identification: [fd_mae, fd_rmse]
      frequency, validation: [fd_mae_check, fd_rmse_check]
  - name: table-3
    title: Table 3. Models from closed-loop step tests.
    columns: [K, T, θ]
    rows:
      Sree I (quoted): ["sree1[0]", "sree1[1]", "sree1[2]"]
      Sree II (quoted): ["sree2[0]", "sree2[1]", "sree2[2]"]
      Cheres (quoted): ["cheres[0]", "cheres[1]", "cheres[2]"]
      Lambert W: &fitted [late.gain, late.time_constant, late.delay]
  - name: table-4
    title: Table 4. Models from relay tests.
    columns: [K, T, θ]
    rows:
      Vivek (quoted): ["vivek[0]", "vivek[1]", "vivek[2]"]
      Liu (quoted): ["liu[0]", "liu[1]", "liu[2]"]
      Majhi (quoted): ["majhi[0]", "majhi[1]", "majhi[2]"]
      Lambert W: *fitted
