title: The one-step error is least at the true delay
description: >
  O'Dwyer and Ringwood, Theorem 1. Gain and time constant are known, and the model's delay is m
  samples too long. The line is the paper's eq. 4 for an input with the autocorrelation c^|n|.

parameters: {K: 2, T: 0.7, Ts: 0.1, rows: 12, m: 3, c: 0.9, a: exp(-Ts / T), rho: m * Ts / T}
solver: {step: Ts, stop: 50000 * Ts}
seed: 1

blocks:
  white: {type: noise, power: Ts, sample_time: Ts}
  u:
    {type: discrete_transfer_function, numerator: [sqrt(1 - c^2), 0], denominator: [1, -c],
     sample_time: Ts, in: white}
  y:      {type: fopdt, gain: K, time_constant: T, delay: rows * Ts, in: u}
  late:   {type: delay, delay: (rows + m) * Ts, in: u}
  later:  {type: delay, delay: Ts, in: late}
  before: {type: unit_delay, sample_time: Ts, in: y}
  error:
    type: expression
    value: y - a * before + K * rho * late - K * (1 - a + rho) * later
    in: {y: y, before: before, late: late, later: later}

record: [error]

measure:
  simulated: mean(error^2)
  formula: >
    2 * K^2 * ((1 - a)^2 * (1 - c^abs(m)) + rho^2 * (1 - c)
    + (1 - a) * rho * (1 - c + c^abs(m - 1) - c^abs(m)))

sweep:
  vary: {m: {from: -10, to: 10, count: 21}}

figures:
  - name: theorem-1
    title: "Theorem 1. The one-step error against the delay's error"
    x: runs.m
    xlabel: error of the delay m [samples]
    ylabel: MSE
    curves: [{y: runs.formula, label: formula}, {y: runs.simulated, line: points, label: simulated}]
