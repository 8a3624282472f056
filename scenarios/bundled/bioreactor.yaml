title: An unstable bioreactor under P control
description: >
  The reactor starts at its unstable steady state, and the set point rises by 15 %. The biomass is
  measured an hour late (Gerov and Jovanović, 2019). Time is in hours.

parameters:
  kp: -1.1         # negative, since more dilution washes biomass out. Try -0.1
  rest: 0.995103   # the biomass at the steady state

solver: {step: 0.01, stop: 80}

blocks:
  r:        {type: step, before: rest, after: 1.15 * rest, label: set point, unit: g/l}
  measured: {type: delay, delay: 1, initial: rest, in: reactor.biomass}
  dilution:
    type: p_controller
    kp: kp
    bias: 0.3      # the dilution rate at the steady state
    in: {setpoint: r, measurement: measured}
    unit: 1/h
  reactor:  {type: bioreactor, in: dilution, unit: g/l}

record: [r, dilution, reactor.biomass, reactor.substrate]
figures:
  - {name: signals, panels: [[r, reactor.biomass], reactor.substrate, dilution]}
