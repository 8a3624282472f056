title: Step test of a process with dead time
description: >
  A step drives a first-order process with dead time, and a noisy sensor reads it.
  Two methods then recover the gain, the time constant and the delay from the record.

parameters:
  K: 1.25      # gain
  T: 2         # time constant
  L: 2.15      # dead time
  power: 2e-6  # of the noise. Try 2e-4: which method suffers?

solver: {step: 0.01, stop: 20}
seed: 1

blocks:
  u:      {type: step, time: 1, label: input}
  plant:  {type: fopdt, gain: K, time_constant: T, delay: L, in: u}
  sensor: {type: noise, power: power, sample_time: 0.01}
  y:      {type: sum, in: [plant, sensor], label: measured output}

record: [u, y]
identify: {input: u, output: y, methods: [output-error, two-point]}
