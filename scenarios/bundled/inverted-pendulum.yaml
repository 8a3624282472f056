title: An inverted pendulum on a cart
description: >
  State feedback catches the pendulum after a knock on the cart, and after 6 s moves the cart by a
  metre. The cart first backs away, to tip the pendulum towards its goal. The equations are the
  nonlinear ones, and the force has a limit. Try push = 30, after which it falls, and find
  the Fmax that saves it.

parameters:
  M: 1       # mass of the cart [kg]
  m: 0.2     # mass at the tip of a light rod [kg]
  l: 0.5     # length of the rod [m]
  g: 9.81    # gravity [m/s^2]
  push: 10   # the knock, which lasts 0.1 s [N]
  Fmax: 10   # the greatest force [N]
  # The linear-quadratic regulator for Q = diag(10, 1, 10, 1) and R = 1.
  K: [-3.162, -4.302, -38.93, -8.364]  # on position, velocity, angle and its rate

solver: {step: 0.01, stop: 12}

blocks:
  r:  {type: step, time: 6, label: set point, unit: m}
  Nr: {type: gain, gain: "K[0]", in: r, unit: N}
  u:  {type: sum, in: [Nr, -Kx], label: demand, unit: N}
  Fm: {type: saturation, lower: -Fmax, upper: Fmax, in: u, label: motor, unit: N}
  d:  {type: pulse, time: 0.5, width: 0.1, high: push, label: knock, unit: N}
  F:  {type: sum, in: [Fm, d], label: force, unit: N}
  x:
    type: ode
    label: cart and pendulum
    in: F
    states: {p: 0, v: 0, theta: 0, w: 0}
    equations:
      p: v
      v: (F + m * sin(theta) * (l * w^2 - g * cos(theta))) / (M + m * sin(theta)^2)
      theta: w
      w: ((M + m) * g * sin(theta) - (F + m * l * w^2 * sin(theta)) * cos(theta)) / (l * (M + m * sin(theta)^2))
    outputs: {state: "[p, v, theta, w]"}
  Kx: {type: matrix_gain, gain: K, in: x, unit: N}

record: [r, x, Fm, d]
analyse:
  linearise:
    - {input: F, output: x.0}  # without the controller
    - {input: r, output: x.0}

figures:
  - name: balance
    xlabel: time [s]
    panels:
      - {ylabel: "angle [°]", curves: ["degrees(x[2])"]}
      - ylabel: position [m]
        curves: [{y: x.0, label: cart}, {y: r, colour: black, line: dashed, width: 1}]
      - {ylabel: "force [N]", curves: [Fm, d]}
