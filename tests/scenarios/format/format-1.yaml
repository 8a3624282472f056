# A file of format 1. Later releases must read it as it is, so never edit it.
format: 1
title: Every section
description: A delayed lag
parameters: {K: 1.5, twice: 2 * K}
solver: {method: ode4, step: 1e-2, stop: 4, events: locate, backend: native}
seed: 7
blocks:
  u: {type: step, time: 1, label: input, unit: V}
  y: {type: fopdt, gain: twice, time_constant: 2, delay: 0.5, in: u}
record: [u, y]
figures: [[u, y], {name: both, title: Both, panels: [u, [y]]}]
identify: {input: u, output: y, u0: 0, model: fopdt, methods: [output-error, {name: two-point}]}
