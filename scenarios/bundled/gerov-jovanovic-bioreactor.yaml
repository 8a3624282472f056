title: The unstable bioreactor
description: >
  Gerov and Jovanović, section 6, Figure 8 and Table 5. The simulation does not give the peaks that
  the paper prints, so there are two models: one from the printed readings and one from the
  simulated response. The paper leaves the controller's bias and the delay's start open. Time is in hours.

parameters:
  kp: -1.1
  rest: 0.995103  # the biomass at the unstable steady state
  target: 1.144368
  # Quoted from the paper, each as gain, time constant and delay.
  linear: [-5.8604, 5.8893, 1]
  paper: [-5.60756, 5.5423, 1.0818]
  vivek: [-5.5903, 5.6125, 1.0152]
  cheres: [-5.48, 4.51, 0.92]
  ananth: [-6.29, 5.001, 1]
  pramod: [-6.257, 5.36, 1.076]

solver: {step: 0.01, stop: 80}

blocks:
  r:        {type: step, before: rest, after: target, label: set point, unit: g/l}
  measured: {type: delay, delay: 1, initial: rest, in: reactor.biomass}
  dilution: {type: p_controller, kp: kp, bias: 0.3, in: {setpoint: r, measurement: measured}, unit: 1/h}
  reactor:  {type: bioreactor, in: dilution, unit: g/l}
  # The paper's model in the same loop, as changes from the steady state.
  change:   {type: step, after: target - rest}
  seen:     {type: delay, delay: "paper[2]", in: model}
  control:  {type: p_controller, kp: kp, in: {setpoint: change, measurement: seen}}
  model:    {type: fopdt, gain: "paper[0]", time_constant: "paper[1]", unstable: true, in: control}

record: [r, dilution, reactor.biomass, reactor.substrate]
analyse: {linearise: {as: P, input: dilution, output: measured, at: initial}}

identify:
  input: r
  output: reactor.biomass
  u0: rest
  offset: rest
  methods:
    - {name: lambert-w, as: simulated, kp: kp, peaks: parabola}
    - {name: lambert-w, as: printed, kp: kp, readings: [1.173249, 2.1204, 1.4171, 4.6728, 0.9936]}

derive:
  s: j * geomspace(0.01, 4.68, 50)
  dense: j * geomspace(0.01, 4.68, 400)
  size: abs(linear[0] / (linear[1] * s - 1))
  simulated_gap: abs(simulated(s)) - size
  printed_gap: abs(printed(s)) - size
  vivek_gap: abs(vivek[0] / (vivek[1] * s - 1)) - size
  cheres_gap: abs(cheres[0] / (cheres[1] * s - 1)) - size
  ananth_gap: abs(ananth[0] / (ananth[1] * s - 1)) - size
  pramod_gap: abs(pramod[0] / (pramod[1] * s - 1)) - size

measure:
  linear_gain: -P.gain  # as the K of K / (T s - 1)
  linear_lag: 1 / max(real(P.poles))
  td_mae: mean(abs(reactor.biomass - rest - model))
  td_rmse: rms(reactor.biomass - rest - model)

figures:
  - name: section-6
    title: "Section 6. The reactor's loop, and the paper's model in the same loop"
    xlabel: time [h]
    panels:
      - ylabel: biomass [g/l]
        curves:
          - {y: reactor.biomass, colour: black, label: reactor}
          - {y: rest + model, line: dashed, label: the paper's model (quoted)}
          - {x: [printed.t1, printed.t2], y: [printed.y1, printed.y2], line: points, label: printed peaks}
      - dilution
  - name: figure-8
    title: "Figure 8. Nyquist curves of the linearisation and the models of Table 5"
    curves:
      - {y: P(dense), colour: black, width: 2.5, label: linearisation}
      - {y: printed(dense), line: dashed, label: from the printed readings}
      - {y: simulated(dense), line: dashed, label: from the simulation}
      - {y: "vivek[0] * exp(-vivek[2] * dense) / (vivek[1] * dense - 1)", line: dashdot, label: Vivek (quoted)}
      - {y: "cheres[0] * exp(-cheres[2] * dense) / (cheres[1] * dense - 1)", line: dashdot, label: Cheres (quoted)}
      - {y: "ananth[0] * exp(-ananth[2] * dense) / (ananth[1] * dense - 1)", line: dotted, label: Ananth (quoted)}
      - {y: "pramod[0] * exp(-pramod[2] * dense) / (pramod[1] * dense - 1)", line: dotted, label: Pramod (quoted)}

tables:
  - name: section-6
    title: Section 6. Readings and models.
    columns: {printed readings: printed, simulation: simulated}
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
  - name: table-5
    title: Table 5. Errors of the gain, against the paper's linearisation.
    columns: [K, T, θ, MAE, RMSE]
    rows:
      Vivek (quoted): ["vivek[0]", "vivek[1]", "vivek[2]", mean(abs(vivek_gap)), rms(vivek_gap)]
      Cheres (quoted): ["cheres[0]", "cheres[1]", "cheres[2]", mean(abs(cheres_gap)), rms(cheres_gap)]
      Ananth (quoted): ["ananth[0]", "ananth[1]", "ananth[2]", mean(abs(ananth_gap)), rms(ananth_gap)]
      Pramod (quoted): ["pramod[0]", "pramod[1]", "pramod[2]", mean(abs(pramod_gap)), rms(pramod_gap)]
      from the printed readings:
        [printed.gain, printed.time_constant, printed.delay, mean(abs(printed_gap)), rms(printed_gap)]
      from the simulation:
        [simulated.gain, simulated.time_constant, simulated.delay, mean(abs(simulated_gap)),
         rms(simulated_gap)]
