title: "Exercise 4: the integral equation"
description: >
  Burn and Cox, Exercise 4, to set with `looplab exercise`. A noisy step response, to be fitted
  without a search, by instrumental variables.

# These values are for `looplab run`. Each student's are drawn from the ranges below.
parameters: {gain: 1.25, time_constant: 2, delay: 2.15, power: 2e-4}
solver: {step: 0.01, stop: 25}

blocks:
  u:      {type: step, time: 1, label: input}
  plant:  {type: fopdt, gain: gain, time_constant: time_constant, delay: delay, in: u}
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
      hint: Plain least squares makes it too small. Use the model's response as an instrument.
    delay:
      from: 1.5
      to: 3.5
      label: dead time
      symbol: L
      unit: s
      hint: The regression gives D. Take off the 1 s before the step.
  task: |
    The process is a gain K, a lag with the time constant T, and a dead time L. Its input `u` steps
    from 0 to 1 at 1 s. It starts at rest, and the reading `y` is noisy. Let y1 be the integral of
    `y` from time 0, and D = 1 + L the time at which the response begins.

    1. Integrate the process's equation, and show that y1 = −T y + K t − K D from D on.
    2. Compute y1 by trapezoids. Regress it on −y, t and 1 over the rows after a guess of D, and
       repeat with each new D until that stands still.
    3. Least squares makes T far too small, since `y` is noisy. Take your latest model's own response
       as an instrumental variable for `y`, and repeat. Hand in these values.
