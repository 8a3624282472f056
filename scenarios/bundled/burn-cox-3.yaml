title: "Exercise 3: a search for the least squares"
description: >
  Burn and Cox, Exercise 3, to set with `looplab exercise`. A noisy step response, to be fitted by
  the simplex search of Nelder and Mead.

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
      hint: A simplex can stop early. Start it again from where it ended.
    delay:
      from: 1.5
      to: 3.5
      label: dead time
      symbol: L
      unit: s
      hint: Count it from the step at 1 s, and not from the first row.
  task: |
    The process is a gain K, a lag with the time constant T, and a dead time L. Its input `u` steps
    from 0 to 1 at 1 s. It starts at rest, and the reading `y` is noisy. Without the noise,

      y = K (1 − exp(−max(t − 1 − L, 0)/T))

    1. Write a function that gives the sum of the squared errors for any K, T and L.
    2. Minimise it by the simplex search of Nelder and Mead. Try several starts, and hand in the
       values with the least sum.
    3. Plot the errors that remain. Do they look like noise alone?
    4. Add noise of your own, at 3 and at 10 times the deviation, and fit again a few times. Which
       value suffers most?
