title: Cruise control
description: >
  The driver asks for 25 m/s in place of 20, and after 50 s the road starts to climb. P control
  alone never reaches the set point, and loses more on the hill. The integral removes both errors.
  Try ki = 400 for a swinging response, and m = 2000 for a car with a trailer.

parameters:
  m: 1000      # mass [kg]
  b: 50        # drag [N s/m]
  g: 9.81      # gravity [m/s^2]
  slope: 0.05  # the sine of the hill's angle
  kp: 500      # proportional gain [N s/m]
  ki: 60       # integral gain [N/m]

solver: {step: 0.05, stop: 100}
initial: steady

blocks:
  r: {type: step, time: 5, before: 20, after: 25, label: set point, unit: m/s}
  e: {type: sum, in: [r, -v], label: error, unit: m/s}
  u: {type: pid, kp: kp, ki: ki, in: e, label: drive force, unit: N}
  d: {type: step, time: 50, after: m * g * slope, label: pull of the hill, unit: N}
  F: {type: sum, in: [u, -d], label: net force, unit: N}
  v: {type: transfer_function, numerator: [1], denominator: [m, b], in: F, label: speed, unit: m/s}

record: [r, v, u, d]
analyse:
  linearise: {input: r, output: v}
  step: {output: v, setpoint: r, end: 49}
reruns:
  P: {ki: 0}

figures:
  - name: speed
    xlabel: time [s]
    panels:
      - ylabel: speed [m/s]
        curves: [{y: v, label: PI}, {y: P.v, label: P alone}, {y: r, colour: black, line: dashed, width: 1}]
      - ylabel: force [N]
        curves: [{y: u, label: PI}, {y: P.u, label: P alone}, {y: d, colour: black, line: dashed, width: 1}]

tables:
  - name: errors
    title: The speed that is missing, in m/s.
    columns: [PI, P alone]
    rows:
      on the flat: ["at(time, e, 49)", "at(time, P.e, 49)"]
      at worst on the hill: ["max(e[time > 50])", "max(P.e[time > 50])"]
      at the end: [last(e), last(P.e)]
