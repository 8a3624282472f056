title: Relay auto-tuning
description: >
  A relay in place of the controller makes the loop swing at about its critical frequency (Åström and
  Hägglund, 1984). The swing's size and period give the ultimate gain, and Ziegler and Nichols's
  rule gives a PID controller, which a second run tries. Their rule is lively, so a third halves its
  gain and doubles its integral time. Try L = 3, and eps = 0.05.

parameters:
  K: 1     # the gain of the process
  tau: 5   # its two time constants [s]
  L: 1     # its dead time [s]
  h: 1     # amplitude of the relay
  eps: 0   # its hysteresis
  auto: 0  # 0 for the relay test, 1 for a step under PID control
  kp: 1    # the reruns set these three from the test
  Ti: 10
  Td: 1
  w180: frequency_at([K], [tau^2, 2 * tau, 1], L, pi)  # the critical frequency [rad/s]

solver: {step: 0.01, stop: 80}

blocks:
  r:    {type: step, time: 2, after: auto, label: set point}
  e:    {type: sum, in: [r, -y], label: error}
  ur:   {type: relay, high: h, low: -h, hysteresis: eps, in: e, label: relay}
  uc:   {type: pid, kp: kp, ti: Ti, td: Td, in: e, label: controller}
  mode: {type: constant, value: auto}
  u:    {type: switch, threshold: 0.5, in: {on: uc, control: mode, off: ur}, label: control}
  y:    {type: transfer_function, numerator: [K], denominator: [tau^2, 2 * tau, 1], delay: L, in: u, label: output}

record: [u, y]
derive:
  t2: time[time > 40]  # by then the swing has settled
  y2: y[time > 40]
measure:
  a: (max(y2) - min(y2)) / 2
  Tu: crossing(t2, y2, 0, 3) - crossing(t2, y2, 0, 1)
  Ku: 4 * h / (pi * a)
reruns:
  tuned: {auto: 1, kp: 0.6 * Ku, Ti: Tu / 2, Td: Tu / 8}
  gentle: {auto: 1, kp: 0.3 * Ku, Ti: Tu, Td: Tu / 8}

figures:
  - {name: test, title: The relay test, xlabel: "time [s]", panels: [y, u]}
  - name: tuned
    title: A step under the controllers that it gives
    xlabel: time [s]
    ylabel: output
    xlim: [0, 50]
    curves: [{y: tuned.y, label: Ziegler and Nichols}, {y: gentle.y, label: gentler}, {y: 1, line: dashed}]

tables:
  - name: critical-point
    title: The relay's estimate takes the swing for a sine.
    columns: [relay, exact]
    rows:
      ultimate gain: [Ku, (1 + (tau * w180)^2) / K]
      ultimate period [s]: [Tu, 2 * pi / w180]
  - name: settings
    title: The PID settings that follow from the test.
    columns: [kp, Ti, Td]
    rows:
      Ziegler and Nichols: [tuned.kp, tuned.Ti, tuned.Td]
      gentler: [gentle.kp, gentle.Ti, gentle.Td]
