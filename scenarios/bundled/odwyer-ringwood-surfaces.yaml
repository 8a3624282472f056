title: The error surfaces of a first-order Taylor approximation
description: >
  O'Dwyer and Ringwood, Appendix B and Theorems 2 and 3. Process and model get the same white input.
  The lines are the paper's quadratic in r, and the points are the mean squared error of simulations.

parameters:
  Kp: 2     # the process
  Tp: 0.7
  K: 1      # the model
  T: 1
  r: 0.5    # the change of its delay
  Ts: 0.1
  samples: 200000

solver: {step: Ts / 2, stop: samples * Ts}
seed: 1

blocks:
  u:       {type: noise, power: Ts, sample_time: Ts}
  process: {type: fopdt, gain: Kp, time_constant: Tp, in: u}
  model:   {type: approximate_delay, form: taylor1, delay: r, numerator: [K], denominator: [T, 1], in: u}
  gap:     {type: sum, in: [process, -model]}
  sampled: {type: zero_order_hold, sample_time: Ts, in: gap}

record: [sampled]

derive:
  a: exp(-Ts / T)
  ap: exp(-Ts / Tp)
  S: K^2 * (1 - a) / (1 + a)
  Sp: Kp^2 * (1 - ap) / (1 + ap)
  X: 2 * K * Kp * (1 - a) * (1 - ap) / (1 - a * ap)
  A: 2 * K^2 / (1 + a)
  B: 2 * S - X
  C: S - X + Sp
  shift: -B * T / (2 * A * Ts)  # eq. 5: the best delay's error, in samples
  ratio: (1 - ap) * (1 + a) / (1 - a * ap)  # eqs. 8 and 9 are Kp times this, and its square
  # Eq. 7, for Ts = T / 10: the least K / Kp that keeps the shift under one sample, or half a one.
  b: geomspace(0.1, 10, 101)  # T / Tp
  a1: exp(-0.1)
  whole: (0.2 + 1 - a1) / (1 - a1^2)
  half: (0.1 + 1 - a1) / (1 - a1^2)
  least: (1 - a1^b) / (whole * (1 - a1 * a1^b))
  least_half: least * whole / half

measure:
  formula: A * (r / T)^2 + B * r / T + C
  simulated: mean(sampled^2)

sweep:
  cases:  # the other two parameters are right
    gain:  {T: Tp, r: 0, samples: 20000, vary: {K: {from: 0, to: 4, count: 21}}}
    lag:   {K: Kp, r: 0, samples: 20000, vary: {T: {from: 0.1, to: 5, count: 50}}}
    delay: {K: Kp, T: Tp, samples: 20000, vary: {r: {from: -1, to: 1, count: 21}}}

figures:
  - name: appendix-b-gain
    title: "Appendix B. Mean squared error against the model's gain"
    x: gain.K
    xlabel: gain K
    ylabel: MSE
    curves: [{y: gain.formula, label: formula}, {y: gain.simulated, line: points, label: simulated}]
  - name: appendix-b-time-constant
    title: "Appendix B. Mean squared error against the model's time constant"
    x: lag.T
    xlabel: time constant [s]
    ylabel: MSE
    curves: [{y: lag.formula, label: formula}, {y: lag.simulated, line: points, label: simulated}]
  - name: appendix-b-delay
    title: "Appendix B. Mean squared error against the change of delay"
    x: delay.r
    xlabel: change of delay r [s]
    ylabel: MSE
    curves: [{y: delay.formula, label: formula}, {y: delay.simulated, line: points, label: simulated}]
  - name: theorem-2
    title: "Theorem 2. The least model gain that still finds the delay"
    x: b
    log: x
    xlabel: model's time constant over the process's
    ylabel: model's gain over the process's
    curves: [{y: least, label: to one sample}, {y: least_half, label: to half a sample}]
