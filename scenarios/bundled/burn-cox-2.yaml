title: "Exercise 2: where two points fail"
description: >
  Burn and Cox, Exercise 2, to set with `looplab exercise`. A noisy step response that does not
  start at rest, which misleads the two-point method.

# These values are for `looplab run`. Each student's are drawn from the ranges below.
parameters: {gain: 1.25, time_constant: 2, delay: 2.15, power: 1e-4, y0: 1}
solver: {step: 0.01, stop: 25}

blocks:
  u:      {type: step, time: 1, label: input}
  plant:  {type: fopdt, gain: gain, time_constant: time_constant, delay: delay, initial: y0, in: u}
  sensor: {type: noise, power: power, sample_time: 0.01}
  y:      {type: sum, in: [plant, sensor], label: output}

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
      hint: Two crossings are not enough here. Fit the whole record, with the starting value as a fourth unknown.
    delay:
      from: 1.5
      to: 3.5
      label: dead time
      symbol: L
      unit: s
      hint: Count it from the step at 1 s, and allow for the starting value.
  unknown: {y0: [0.5, 1.5]}
  task: |
    The process is a gain K, a lag with the time constant T, and a dead time L. Its input `u` steps
    from 0 to 1 at 1 s. The reading `y` is noisy, and the lag starts at an unknown value y0, which
    decays from time 0:

      y = y0 exp(−t/T) + K (1 − exp(−max(t − 1 − L, 0)/T))

    1. Read T and L at 28.3 % and 63.2 % of the final value, as for a clean record. Draw that model
       over the record, and explain how the noise and y0 have each spoilt it.
    2. Mend the method. Smooth `y`, take its lowest point as the start of the rise, and read the two
       points between there and the final value. Why does the decay of y0 not spoil this?
    3. Two points still waste all the other rows. From your mended values, fit K, T, L and y0 to the
       whole record by least squares. Hand in these values.
