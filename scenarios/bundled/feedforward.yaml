title: Feedforward from a measured disturbance
description: >
  Feedback must wait for an error. Feedforward acts on the disturbance itself, and with the filter
  Gd / G it cancels it exactly. A plain gain gets the size right, but not the timing. Try Kf = 0.6,
  and see the feedback mend what is left. Then try L = 3: a late process cannot be cancelled in time.

parameters:
  K: 2         # the gain of the process G
  tau: 8       # its time constant [s]
  L: 1         # its dead time [s]
  Kd: 1.5      # the gain of the disturbance's path Gd
  Td: 4        # its time constant [s]
  Ld: 1        # its dead time [s]
  Kf: Kd / K   # the gain of the feedforward
  T1: tau      # its lead [s]
  T2: Td       # its lag [s]
  kp: 1        # proportional gain
  Ti: 8        # integral time [s]

solver: {step: 0.02, stop: 50}

blocks:
  r:  {type: constant, value: 0, label: set point}
  e:  {type: sum, in: [r, -y], label: error}
  ub: {type: pid, kp: kp, ti: Ti, in: e, label: feedback}
  d:  {type: step, time: 5, label: disturbance}
  uf: {type: lead_lag, gain: Kf, lead: T1, lag: T2, in: d, label: feedforward}
  u:  {type: sum, in: [ub, -uf], label: control}
  yu: {type: fopdt, gain: K, time_constant: tau, delay: L, in: u, label: process}
  yd: {type: fopdt, gain: Kd, time_constant: Td, delay: Ld, in: d, label: effect of the disturbance}
  y:  {type: sum, in: [yu, yd], label: output}

record: [d, ub, uf, u, y]
reruns:
  static: {T1: T2}
  none: {Kf: 0}

figures:
  - name: feedforward
    xlabel: time [s]
    panels:
      - ylabel: output
        curves:
          - {y: y, label: with lead and lag}
          - {y: static.y, label: with a gain}
          - {y: none.y, label: feedback alone}
      - ylabel: control
        curves: [{y: u, label: ""}, {y: static.u, label: ""}, {y: none.u, label: ""}]

tables:
  - name: errors
    title: What the disturbance does to the output.
    columns: {with lead and lag: "", with a gain: static, feedback alone: none}
    rows:
      greatest error: round(max(abs(each.y)) * 1e4) / 1e4
      IAE: round(iae(each.y) * 1e4) / 1e4
