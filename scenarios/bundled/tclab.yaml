title: The heater of the TCLab
description: >
  A step test of one heater of the Temperature Control Lab, with the energy balance and constants of
  APMonitor's course. We add a lag and noise for the sensor. A model with two time constants is fitted to
  the record. Radiation makes the process nonlinear: try Q0 = 100, and watch the fitted gain fall.
  Then fit the model fopdt, with its delay set free to stand in for the sensor's lag.

parameters:
  Q0: 50          # the heater's step [%]
  alpha: 0.01     # its power [W per %]
  m: 0.004        # mass [kg]
  cp: 500         # specific heat [J/(kg K)]
  A: 0.0012       # area [m^2]
  U: 10           # heat transfer to the air [W/(m^2 K)]
  eps: 0.9        # emissivity
  sigma: 5.67e-8  # Stefan and Boltzmann's constant [W/(m^2 K^4)]
  Ta: 23          # the room [°C]
  T0: 273.15      # 0 °C in kelvin
  tau: 15         # the sensor's time constant [s]

solver: {step: 1, stop: 700}
seed: 1

blocks:
  Q:    {type: step, time: 30, after: Q0, label: heater, unit: "%"}
  P:    {type: gain, gain: alpha, in: Q, label: heating, unit: W}
  q:    {type: sum, in: [P, -qc, -qr], label: net heat flow, unit: W}
  rate: {type: gain, gain: 1 / (m * cp), in: q, unit: K/s}
  T:    {type: integrator, initial: Ta, in: rate, label: temperature, unit: °C}
  qc:   {type: expression, value: U * A * (T - Ta), in: T, label: convection, unit: W}
  qr:   {type: expression, value: eps * sigma * A * ((T + T0)^4 - (Ta + T0)^4), in: T, label: radiation, unit: W}
  Ts:   {type: fopdt, gain: 1, time_constant: tau, initial: Ta, in: T, label: sensor, unit: °C}
  n:    {type: noise, power: 0.04, sample_time: 1, unit: °C}
  y:    {type: sum, in: [Ts, n], label: measured, unit: °C}

record: [Q, T, y, qc, qr]
identify:
  input: Q
  output: y
  model: sopdt
  methods: [{name: output-error, fix: {delay: 0}}]

figures:
  - name: heat
    xlabel: time [s]
    panels:
      - {ylabel: "temperature [°C]", curves: [{y: T, label: heater}, {y: y, width: 1}]}
      - {ylabel: "heat flow [W]", curves: [P, qc, qr]}
