title: Margins, poles and step metrics of a PID loop
description: >
  A PID controller holds a second-order process with dead time at its operating point, and then
  follows a step. Raise kp by the gain margin, with --set, to see the loop reach instability.
parameters: {kp: 0.9, ti: 4, td: 0.8}
solver: {step: 0.01, stop: 60}
initial: steady
blocks:
  r: {type: step, time: 2, before: 40, after: 45, label: set point, unit: °C}
  u:
    {type: pid, kp: kp, ti: ti, td: td, derivative_weight: 0, lower: 0, upper: 100,
     in: {setpoint: r, measurement: y}, label: heater, unit: "%"}
  y:
    {type: sopdt, gain: 1.25, time_constant: 3, time_constant2: 1, delay: 2.15, in: u,
     label: temperature, unit: °C}
analyse:
  linearise: {input: r, output: y}
  margins: u
  step: {output: y, setpoint: r}
figures:
  - {name: response, panels: [[r, y], u]}
  - {name: bode, bode: u}
  - {name: nyquist, nyquist: u}
  - {name: poles, poles: {input: r, output: y}}
