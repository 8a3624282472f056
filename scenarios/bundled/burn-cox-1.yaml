title: "Exercise 1: two points on a step response"
description: >
  Burn and Cox, Exercise 1, to set with `looplab exercise`. A clean step response, to be read at
  two points.

# These values are for `looplab run`. Each student's are drawn from the ranges below.
parameters: {gain: 1.25, time_constant: 2, delay: 2.15}
solver: {step: 0.01, stop: 25}

blocks:
  u: {type: step, time: 1, label: input}
  y: {type: fopdt, gain: gain, time_constant: time_constant, delay: delay, in: u, label: output}

record: [u, y]

exercise:
  signals: [u, y]
  hidden:
    gain:
      from: 1.5
      to: 4
      label: steady-state gain
      symbol: K
      hint: It is the final value of the output, over the height of the step.
    time_constant:
      from: 1.5
      to: 3.5
      label: time constant
      symbol: T
      unit: s
      hint: The two points are at 28.3 % and 63.2 % of the rise, and T is 1.5 times the time between them.
    delay:
      from: 1.5
      to: 3.5
      label: dead time
      symbol: L
      unit: s
      hint: Count it from the step at 1 s, and not from the first row.
  task: |
    The process is a gain K, a lag with the time constant T, and a dead time L. Its input `u` steps
    from 0 to 1 at 1 s. It starts at rest, and its output `y` is measured without noise.

    1. Take K from the final value of `y` and the height of the step.
    2. Find the times t28 and t63, counted from the step, at which `y` has made 28.3 % and 63.2 %
       of its rise. Interpolate between rows.
    3. Show that T = 1.5 (t63 − t28) and L = t63 − T, and compute both.
    4. Draw your model over the record, and give the sum of the squared errors.
