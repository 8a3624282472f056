title: A DC motor
description: >
  The motor is switched on, and later takes a load. The current surges until the back EMF, the
  motor's own feedback, holds it down. The speed then slides along the motor's straight line of speed
  against torque. Try L = 0.05, which makes it swing, and R = 2, which makes it sag more under load.

parameters:
  R: 1        # resistance of the armature [ohm]
  L: 0.005    # its inductance [H]
  K: 0.05     # torque per current [N m/A], and equally back EMF per speed [V s/rad]
  J: 1e-4     # inertia [kg m^2]
  b: 2e-5     # viscous friction [N m s/rad]
  V: 12       # supply [V]
  load: 0.15  # torque [N m]

solver: {step: 0.0005, stop: 0.6}

blocks:
  u:   {type: step, time: 0.02, after: V, label: voltage, unit: V}
  v:   {type: sum, in: [u, -emf], label: voltage across R and L, unit: V}
  i:   {type: transfer_function, numerator: [1], denominator: [L, R], in: v, label: current, unit: A}
  Tm:  {type: gain, gain: K, in: i, label: motor torque, unit: N m}
  d:   {type: step, time: 0.3, after: load, label: load torque, unit: N m}
  T:   {type: sum, in: [Tm, -d], label: net torque, unit: N m}
  w:   {type: transfer_function, numerator: [1], denominator: [J, b], in: T, label: speed, unit: rad/s}
  emf: {type: gain, gain: K, in: w, label: back EMF, unit: V}

record: [u, i, Tm, d, w]
analyse:
  linearise: {input: u, output: w}
measure:
  peak_current: max(i)
  stall_current: V / R
  free_speed: at(time, w, 0.3)
  loaded_speed: last(w)

figures:
  - {name: start-and-load, xlabel: "time [s]", panels: [w, i, {curves: [Tm, d], ylabel: "torque [N m]"}]}
  - name: speed-and-torque
    title: The motor's speed against its torque
    xlabel: torque [N m]
    ylabel: speed [rad/s]
    curves:
      - {x: Tm, y: w, label: the run}
      - {x: [0, K * V / R], y: [V / K, 0], colour: black, line: dashed, width: 1, label: with a steady current}
      - {x: [last(Tm)], y: [last(w)], colour: red, line: points, width: 2, label: under load}
