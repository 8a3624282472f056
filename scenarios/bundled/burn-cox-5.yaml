title: "Exercise 5: the integral equation, from an unknown start"
description: >
  Burn and Cox, Exercise 5, to set with `looplab exercise`. A noisy step response that does not
  start at rest, to be fitted by integrating twice.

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
      from: 2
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
      hint: Regress only on the rows after the response has begun, and integrate from time 0.
    delay:
      from: 1.5
      to: 3.5
      label: dead time
      symbol: L
      unit: s
      hint: The constant term gives D. Take off the 1 s before the step.
  unknown: {y0: [0.5, 1.5]}
  standard_errors: 7  # this method scatters about 1.7 times as much as least squares
  task: |
    The process is a gain K, a lag with the time constant T, and a dead time L. Its input `u` steps
    from 0 to 1 at 1 s. The reading `y` is noisy, and the lag starts at an unknown value y0, which
    decays from time 0. Let y1 be the integral of `y` from time 0, y2 that of y1, and D = 1 + L the
    time at which the response begins.

      y2 = −T y1 + K t²/2 + (T y0 − K D) t + K D²/2

    1. Integrate the process's equation twice, and show that the equation above holds from D on.
    2. Regress y2 on −y1, t²/2, t and 1 over the rows after a guess of D. Work out K, T, D and y0
       from the four coefficients, and repeat with each new D until that stands still.
    3. Draw your model over the record, and hand in K, T and L.
