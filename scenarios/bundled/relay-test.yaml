title: Relay test with a two-channel relay
description: >
  A two-channel relay makes the process exp(-s) / (s + 1)^2 oscillate where it lags by 108 degrees
  (Soltesz, Hägglund and Åström, 2010). A first-order model with dead time is fitted to the record.

parameters:
  phase: 0.4 * pi  # the relay's lag. With 0 it is an ordinary relay

solver: {step: 0.005, stop: 50}

blocks:
  # A short pulse starts the oscillation.
  r: {type: step, time: 1.461, before: 0.681, after: 0}
  e: {type: sum, in: [r, -y]}
  u: {type: two_channel_relay, amplitude: 1, phase: phase, in: e, label: relay}
  y: {type: transfer_function, numerator: [1], denominator: [1, 2, 1], delay: 1, in: u, label: output}

record: [u, y]
identify: {input: u, output: y, u0: 0}  # the relay was off before time 0
