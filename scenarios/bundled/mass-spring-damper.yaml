title: A mass, a spring and a damper
description: >
  A constant force starts to pull on the mass. The damping ratio alone sets the overshoot, and
  critical damping is the quickest way to arrive without one. Try c = 0, and see what four times the
  mass does to the period and to the damping ratio.

parameters:
  m: 1    # mass [kg]
  k: 4    # stiffness [N/m]
  c: 0.8  # damping [N s/m]
  wn: sqrt(k / m)         # natural frequency [rad/s]
  zeta: c / (2 * m * wn)  # damping ratio

solver: {step: 0.01, stop: 20}

blocks:
  u:  {type: step, time: 1, after: 4, label: force, unit: N}
  F:  {type: sum, in: [u, -Fc, -Fk], label: net force, unit: N}
  a:  {type: gain, gain: 1 / m, in: F, label: acceleration, unit: m/s²}
  v:  {type: integrator, in: a, label: velocity, unit: m/s}
  x:  {type: integrator, in: v, label: position, unit: m}
  Fc: {type: gain, gain: c, in: v, label: force of the damper, unit: N}
  Fk: {type: gain, gain: k, in: x, label: force of the spring, unit: N}

record: [u, x, v]
analyse:
  linearise: {as: G, input: u, output: x}
reruns:
  critical: {c: 2 * m * wn}
  heavy: {c: 5 * m * wn}
derive: {w: "geomspace(wn / 10, 10 * wn, 400)"}
measure:
  damping_ratio: zeta
  overshoot_percent: 100 * (max(x) * k / last(u) - 1)
  overshoot_in_theory: 100 * exp(-pi * zeta / sqrt(1 - zeta^2)) if zeta < 1 else 0

figures:
  - name: step
    xlabel: time [s]
    ylabel: position [m]
    curves:
      - {y: x, label: as given}
      - {y: critical.x, label: "critical, ζ = 1"}
      - {y: heavy.x, label: "heavy, ζ = 2.5"}
      - {y: last(u) / k, line: dashed}
  - name: resonance
    title: The swing that a sine of 1 N causes
    x: w
    log: xy
    xlabel: frequency [rad/s]
    ylabel: amplitude [m]
    curves:
      - {y: abs(G(j * w)), label: as given}
      - {y: abs(critical.G(j * w)), label: "critical, ζ = 1"}
      - {y: abs(heavy.G(j * w)), label: "heavy, ζ = 2.5"}
      - {x: wn, line: dashed, text: natural frequency}
