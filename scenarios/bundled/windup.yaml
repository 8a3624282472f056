title: Integrator windup, and two cures
description: >
  A PI controller fills a tank through a valve with limits. While the valve is wide open the integral
  grows, and the level must overshoot to work it off. One cure limits the integral. The other,
  back-calculation, feeds back what the valve could not deliver. Try other values of kt under
  reruns, and umax = 2, where no cure is needed. The pid block has cures built in, as anti_windup.

parameters:
  kp: 1      # proportional gain
  ki: 0.25   # integral gain [1/s]
  umax: 0.1  # the limit of the valve, to either side of its rest
  Imax: inf  # the limit of the integral
  kt: 0      # the gain of back-calculation [1/s]

solver: {step: 0.02, stop: 40}

blocks:
  r:    {type: step, time: 1, label: set point}
  e:    {type: sum, in: [r, -y], label: error}
  P:    {type: gain, gain: kp, in: e}
  ei:   {type: gain, gain: ki, in: e}
  rate: {type: sum, in: [ei, et]}
  I:    {type: integrator, lower: -Imax, upper: Imax, in: rate, label: integral}
  v:    {type: sum, in: [P, I], label: demand}
  u:    {type: saturation, lower: -umax, upper: umax, in: v, label: valve}
  y:    {type: integrator, in: u, label: level}
  es:   {type: sum, in: [u, -v], label: what is not delivered}
  et:   {type: gain, gain: kt, in: es}

record: [r, y, v, u, I]
reruns:
  limited: {Imax: umax}
  tracking: {kt: 0.5}

figures:
  - name: windup
    xlabel: time [s]
    panels:
      - ylabel: level
        curves:
          - {y: y, label: no cure}
          - {y: limited.y, label: limited integral}
          - {y: tracking.y, label: back-calculation}
          - {y: last(r), line: dashed}
      - {ylabel: valve, curves: [{y: u, label: ""}, {y: limited.u, label: ""}, {y: tracking.u, label: ""}]}
      - {ylabel: integral, curves: [{y: I, label: ""}, {y: limited.I, label: ""}, {y: tracking.I, label: ""}]}

tables:
  - name: cures
    title: What the cures gain.
    columns: {no cure: "", limited integral: limited, back-calculation: tracking}
    rows:
      overshoot [%]: round(1000 * (max(each.y) - 1)) / 10
      within 2 % from [s]: settled(time, abs(each.e) < 0.02)
      IAE: iae(each.e)
