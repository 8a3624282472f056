parameters: {K: 2, T: 1.5}
solver: {step: 0.05, stop: 4}
blocks:
  u: {type: step}
  y: {type: fopdt, gain: K, time_constant: T, in: u}
measure: {final: last(y)}
sweep: {vary: {T: [1, -1, 2], K: [1, 2, 3]}}
