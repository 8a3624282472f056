title: A distillation column with two loops
description: >
  Wood and Berry's (1973) model of a column that parts methanol from water. Reflux controls the top
  and steam the bottom, but each moves both. A step at the top upsets the bottom, whose controller then
  works against the first: with a relative gain of 2, the top needs twice the reflux that it would
  alone. Try kp1 = 0.8 with kp2 = -0.3: each loop is stable alone, but not the two together.

parameters:  # time is in minutes, and each signal is a change from the operating point
  K11: 12.8   # gains [% by weight per lb/min], from reflux to the top
  K12: -18.9  # from steam to the top
  K21: 6.6    # from reflux to the bottom
  K22: -19.4  # from steam to the bottom
  kp1: 0.375  # the top's controller
  Ti1: 8.29   # [min]
  kp2: -0.075 # the bottom's controller
  Ti2: 23.6   # [min]

solver: {step: 0.05, stop: 200}

blocks:
  r1:  {type: step, time: 5, label: set point of the top, unit: "%"}
  e1:  {type: sum, in: [r1, -y1]}
  u1:  {type: pid, kp: kp1, ti: Ti1, in: e1, label: reflux, unit: lb/min}
  r2:  {type: constant, value: 0, label: set point of the bottom, unit: "%"}
  e2:  {type: sum, in: [r2, -y2]}
  u2:  {type: pid, kp: kp2, ti: Ti2, in: e2, label: steam, unit: lb/min}
  g11: {type: fopdt, gain: K11, time_constant: 16.7, delay: 1, in: u1}
  g12: {type: fopdt, gain: K12, time_constant: 21, delay: 3, in: u2}
  g21: {type: fopdt, gain: K21, time_constant: 10.9, delay: 7, in: u1}
  g22: {type: fopdt, gain: K22, time_constant: 14.4, delay: 3, in: u2}
  y1:  {type: sum, in: [g11, g12], label: methanol at the top, unit: "%"}
  y2:  {type: sum, in: [g21, g22], label: methanol at the bottom, unit: "%"}

record: [r1, y1, y2, u1, u2]
analyse: {margins: [u1, u2]}
reruns:
  alone: {kp2: 0}
measure:
  relative_gain: 1 / (1 - K12 * K21 / (K11 * K22))
  reflux_over_that_alone: last(u1) / last(alone.u1)

figures:
  - name: interaction
    xlabel: time [min]
    columns: 2
    panels:
      - {ylabel: "top [%]", curves: [{y: y1, label: both loops}, {y: alone.y1, label: top loop alone}]}
      - {ylabel: "bottom [%]", curves: [{y: y2, label: ""}, {y: alone.y2, label: ""}]}
      - {ylabel: "reflux [lb/min]", curves: [{y: u1, label: ""}, {y: alone.u1, label: ""}]}
      - {ylabel: "steam [lb/min]", curves: [{y: u2, label: ""}, {y: alone.u2, label: ""}]}
