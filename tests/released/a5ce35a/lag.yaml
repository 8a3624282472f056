parameters: {K: 2, T: 1.5, L: 0.4}
solver: {step: 0.25, stop: 12}
seed: 3
blocks:
  u: {type: step, time: 1}
  lag: {type: fopdt, gain: K, time_constant: T, delay: L, in: u}
  noise: {type: noise, power: 1e-5, sample_time: 0.25}
  y: {type: sum, in: [lag, noise]}
record: [u, y]
identify: {input: u, output: y}
measure: {final: last(lag)}
