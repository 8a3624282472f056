title: Step test of two coupled tanks
description: >
  The tanks rest with the pump at 2 V, which then steps to 2.35 V. The level of the second tank is
  read with noise, and a first-order model is fitted to it. Time is in seconds. The constants are
  calibrated to the model in Burn and Cox (2018); they are not measurements of their rig.

parameters:
  before: 2
  after: 2.35  # the tanks are nonlinear: a step down to 1.65 gives another model
  # The steady readings for `before`, from the balance of flows.
  level2: 0.04 * (11870 * before / 2322)^2
  level1: level2 + 0.04 * (11870 * before / 3480)^2

solver: {step: 1, stop: 2000}
seed: 1

blocks:
  pump:    {type: step, time: 300, before: before, after: after, unit: V}
  pipe:    {type: delay, delay: 90, initial: before, in: pump}
  tanks:   {type: coupled_tanks, initial: [level1, level2], in: pipe, unit: V}
  ripple:  {type: noise, power: 0.0286, sample_time: 1}
  reading: {type: sum, in: [tanks.level2, ripple], unit: V}

record: [pump, tanks.level1, tanks.level2, reading]
figures:
  - {name: signals, panels: [[tanks.level1, tanks.level2], reading, pump]}
identify: {input: pump, output: reading}
