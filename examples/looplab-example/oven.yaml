title: An oven that heats faster than it cools
solver: {step: 0.05, stop: 100}
blocks:
  u:    {type: table, times: [0, 1, 60], values: [0, 2, 0], interpolation: hold}
  late: {type: delay, delay: 0.5, in: u}
  y:    {type: uneven_lag, rising: 3, falling: 8, in: late}
identify: {input: u, output: y, to: 59, methods: [{name: residence-time, delay: 0.5}]}
