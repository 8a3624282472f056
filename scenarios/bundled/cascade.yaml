title: Cascade control
description: >
  A slow temperature is controlled through a fast flow, and after 80 s the supply pressure drops. An
  inner loop sees the flow fall, and mends it before the temperature has moved much. A single loop must
  wait for the temperature. Try kp2 = 1: a cascade pays only if its inner loop is fast.

parameters:
  tau1: 20  # time constant of the temperature [s]
  L: 2      # its dead time [s]
  tau2: 5   # time constant of the flow [s]
  kp1: 3    # the outer controller's gain
  Ti1: 20   # its integral time [s]
  kp2: 5    # the inner controller's gain
  ki2: kp2 / tau2  # its integral gain [1/s]
  H: 1      # the flow meter's gain. With 0 there is no inner loop

solver: {step: 0.05, stop: 180}

blocks:
  r:  {type: step, time: 5, label: set point}
  e1: {type: sum, in: [r, -y]}
  r2: {type: pid, kp: kp1, ti: Ti1, in: e1, label: set point of the flow}
  e2: {type: sum, in: [r2, -qm]}
  u:  {type: pid, kp: kp2, ki: ki2, in: e2, label: valve}
  d:  {type: step, time: 80, after: -1, label: supply pressure}
  v:  {type: sum, in: [u, d]}
  q:  {type: fopdt, gain: 1, time_constant: tau2, in: v, label: flow}
  y:  {type: fopdt, gain: 1, time_constant: tau1, delay: L, in: q, label: temperature}
  qm: {type: gain, gain: H, in: q, label: measured flow}

record: [r, d, r2, u, q, y]
analyse: {margins: [r2, u]}
reruns:
  single: {H: 0, kp2: 1, ki2: 0, kp1: 1.5}  # the outer controller moves the valve itself

figures:
  - name: cascade
    xlabel: time [s]
    panels:
      - ylabel: temperature
        curves:
          - {y: y, label: cascade}
          - {y: single.y, label: single loop}
          - {y: last(r), line: dashed}
          - {x: 80, line: dotted, text: the pressure drops}
      - {ylabel: flow, curves: [{y: q, label: ""}, {y: single.q, label: ""}]}

tables:
  - name: disturbance
    title: After the pressure drops.
    columns: {cascade: "", single loop: single}
    rows:
      greatest error: max(abs(each.e1[time >= 80]))
      IAE: iae(each.e1 * (time >= 80))
