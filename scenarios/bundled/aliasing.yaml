title: Sampled control and aliasing
description: >
  The sensor picks up a hum of 2.05 Hz, too fast for the process to follow. Sampled twice a second, it
  looks like a wave of 0.05 Hz. The controller fights that wave, and so puts it into the real output.
  A filter before the sampler cures this; none after it could. Try f = 2.2, and Ts = 0.1.

parameters:
  tau: 2   # time constant of the process [s]
  kp: 1    # proportional gain
  ki: 0.6  # integral gain [1/s]
  Ts: 0.5  # sample time [s]
  A: 0.2   # amplitude of the hum
  f: 2.05  # its frequency [Hz]
  Tf: 0    # the filter's time constant [s]. With 0 there is none

solver: {step: 0.01, stop: 60}

blocks:
  r:  {type: step, time: 1, label: set point}
  e:  {type: sum, in: [r, -yk], label: error}
  u:  {type: discrete_pid, kp: kp, ki: ki, sample_time: Ts, in: e, label: control}
  y:  {type: fopdt, gain: 1, time_constant: tau, in: u, label: output}
  n:  {type: sine, amplitude: A, frequency: 2 * pi * f, label: hum}
  ym: {type: sum, in: [y, n], label: measured}
  yf: {type: transfer_function, numerator: [1], denominator: [Tf^2, 1.4 * Tf, 1], in: ym, label: filtered}
  yk: {type: zero_order_hold, sample_time: Ts, in: yf, label: sampled}

record: [r, u, y, ym, yk]
reruns:
  filtered: {Tf: 0.3}
derive: {samples: "Ts * linspace(0, 20, 21)"}
measure:
  alias_frequency: abs(f - round(f * Ts) / Ts)
  swing: (max(y[time > 30]) - min(y[time > 30])) / 2
  swing_with_filter: (max(filtered.y[time > 30]) - min(filtered.y[time > 30])) / 2

figures:
  - name: loop
    xlabel: time [s]
    panels:
      - ylabel: output
        curves: [{y: y, label: without a filter}, {y: filtered.y, label: with a filter}, {y: last(r), line: dashed}]
      - {ylabel: control, curves: [{y: u, label: ""}, {y: filtered.u, label: ""}]}
  - name: alias
    title: The hum, and what the sampler sees of it
    xlabel: time [s]
    ylabel: hum
    xlim: [0, 20 * Ts]
    curves:
      - {y: n, colour: grey, width: 1}
      - {x: samples, y: A * sin(2 * pi * f * samples), line: points, width: 2, colour: red, label: samples}
      - {y: A * sin(2 * pi * (f - round(f * Ts) / Ts) * time), colour: red, line: dashed, label: alias}
