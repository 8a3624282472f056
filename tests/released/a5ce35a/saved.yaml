# Saved by looplab, which replaces this file only while it is unedited. Checksum f14229cb.
format: 1
title: A saved loop
solver: {stop: 3, step: 0.01}
blocks:
  r: {type: step, time: 0.5}
  e: {type: sum, in: [r, -y]}
  u: {type: pid, kp: 2, label: drive, in: e}
  y: {type: transfer_function, numerator: [1], denominator: [1, 1], in: u}
record: [y]
