title: PI control of a process with dead time
description: >
  The set point steps at t = 1 and a load arrives at t = 30.
  The controller sees each only after the dead time.

parameters:
  kp: 0.4  # try 0.8, and then 1.3
  Ti: 2    # integral time
  L: 2.15  # dead time

solver: {step: 0.01, stop: 60}

blocks:
  r:     {type: step, time: 1, label: set point}
  e:     {type: sum, in: [r, -y]}
  u:     {type: pid, kp: kp, ki: kp / Ti, in: e, label: control}
  load:  {type: step, time: 30, after: -0.3}
  drive: {type: sum, in: [u, load]}
  y:     {type: fopdt, gain: 1.25, time_constant: 2, delay: L, in: drive, label: output}

record: [r, u, y]
figures:
  - {name: signals, panels: [[r, y], u]}  # r and y share the upper panel
