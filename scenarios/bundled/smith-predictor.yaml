title: The Smith predictor
description: >
  The controller acts on a model without the dead time, and the measurement only corrects that model.
  So the set point is followed as if the delay stood outside the loop, far sooner than with a plain PI
  controller. A load gains less, since nothing predicts it. Try Lm = 5 and Lm = 8: the predictor
  needs to know the dead time.

parameters:
  K: 1     # the gain of the process
  tau: 2   # its time constant [s]
  L: 6     # its dead time [s]
  Km: K    # the model's gain. With 0 there is no predictor
  Lm: L    # the model's dead time [s]
  kp: 2    # proportional gain
  Ti: tau  # integral time [s]

solver: {step: 0.02, stop: 100}

blocks:
  r:  {type: step, time: 2, label: set point}
  e:  {type: sum, in: [r, -yp], label: error}
  u:  {type: pid, kp: kp, ti: Ti, in: e, label: control}
  d:  {type: step, time: 50, after: -0.5, label: load}
  v:  {type: sum, in: [u, d]}
  y:  {type: fopdt, gain: K, time_constant: tau, delay: L, in: v, label: output}
  y0: {type: fopdt, gain: Km, time_constant: tau, in: u, label: model without its delay}
  ym: {type: delay, delay: Lm, in: y0, label: model}
  em: {type: sum, in: [y, -ym], label: error of the model}
  yp: {type: sum, in: [y0, em], label: prediction}

record: [r, d, u, y, yp]
analyse: {margins: v}  # how wrong the process may be
reruns:
  plain: {Km: 0, kp: tau / (2 * K * L)}  # a PI controller must be this gentle
  wrong: {Lm: 0.9 * L}

figures:
  - name: predictor
    xlabel: time [s]
    panels:
      - ylabel: output
        curves:
          - {y: y, label: predictor}
          - {y: plain.y, label: plain PI}
          - {y: wrong.y, label: delay 10 % off, width: 1}
          - {y: last(r), line: dashed}
          - {x: 50, line: dotted, text: load}
      - ylabel: control
        curves: [{y: u, label: ""}, {y: plain.u, label: ""}, {y: wrong.u, label: "", width: 1}]

tables:
  - name: errors
    title: The integral of the absolute error.
    columns: {predictor: "", plain PI: plain, delay 10 % off: wrong}
    rows:
      after the set point's step: iae((r - each.y) * (time < 50))
      after the load: iae((r - each.y) * (time >= 50))
