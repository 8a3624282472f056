title: An unstable process under P control, at three gains
description: >
  Gerov and Jovanović, Figures 1 to 4 and Tables 1 and 2. The paper's models are 7 to 12 % off. That
  comes from reading the peaks on a coarse grid, and not from the method: with a fine simulation and
  careful readings it returns the process.

parameters: {K: 1, T: 1, L: 0.1, kp: 7.5, kpv: 4, highest: 15}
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

sweep:
  cases: {A: {kp: 6}, B: {kp: 6.5}, C: {kp: 7.5}}

figures:
  - name: figure-1
    title: "Figure 1. The real branches of the Lambert W function"
    xlabel: z
    ylabel: W(z)
    xlim: [-1, 6]
    ylim: [-4, 2]
    curves:
      - x: geomspace(1e-9, 6.4, 500) - 1 / e
        y: real(lambert_w(geomspace(1e-9, 6.4, 500) - 1 / e))
        label: branch 0
      - x: linspace(1e-9 - 1 / e, -0.05, 500)
        y: real(lambert_w(linspace(1e-9 - 1 / e, -0.05, 500), -1))
        line: dashed
        label: branch -1
      - {x: -1 / e, y: -1, line: points, colour: black, text: "(-1/e, -1)"}
  - name: figure-2
    title: "Figure 2. The five readings, at Kp = 7.5"
    xlabel: time [s]
    ylabel: output
    xlim: [0, 2]
    ylim: [-0.05, 1.6]
    curves:
      - {y: fine.y, colour: black}
      - {y: fine.careful.yss, line: dashed, text: yss}
      - {x: fine.careful.t1, line: dotted, text: t1}
      - {x: fine.careful.t2, line: dotted, text: t2}
      - {x: fine.careful.t1, y: fine.careful.y1, line: points, colour: red, text: y1}
      - {x: fine.careful.t2, y: fine.careful.y2, line: points, colour: red}
      - {x: fine.careful.t2, y: fine.careful.y2 - 0.14, line: none, text: y2}
  - name: figure-3
    title: "Figure 3. Step responses of the loop"
    xlabel: time [s]
    ylabel: output
    xlim: [0, 2]
    curves: [{y: A.y, label: Kp = 6}, {y: B.y, label: Kp = 6.5}, {y: C.y, label: Kp = 7.5}]
  - name: figure-4
    title: "Figure 4. Nyquist curves of the process and the three models"
    curves:
      - {y: P(dense), colour: black, width: 2.5, label: process}
      - {y: A.late(dense), line: dashed, label: Kp = 6}
      - {y: B.late(dense), line: dashdot, label: Kp = 6.5}
      - {y: C.late(dense), line: dotted, label: Kp = 7.5}

tables:
  - name: table-1
    title: Table 1. Readings and models as in the paper, and from a fine simulation read with care.
    columns:
      {Kp = 6: A.late, Kp = 6.5: B.late, Kp = 7.5: C.late, "6, fine": A.fine.careful,
       "6.5, fine": B.fine.careful, "7.5, fine": C.fine.careful}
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
  - name: table-2
    title: Table 2. The models' errors, at their own gain and at Kp = 4.
    columns: {Kp = 6: A, Kp = 6.5: B, Kp = 7.5: C}
    rows:
      time, identification, MAE: each.td_mae
      time, identification, RMSE: each.td_rmse
      time, validation, MAE: each.td_mae_check
      time, validation, RMSE: each.td_rmse_check
      frequency, identification, MAE: each.fd_mae
      frequency, identification, RMSE: each.fd_rmse
      frequency, validation, MAE: each.fd_mae_check
      frequency, validation, RMSE: each.fd_rmse_check
