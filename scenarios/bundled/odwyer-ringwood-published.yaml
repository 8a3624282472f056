title: Tracking a process on line, with the published equations
description: >
  O'Dwyer and Ringwood, section 5. The paper's update of the delay contains the true delay, so these
  estimators are told the answer. They serve only to redraw the paper's figures. The paper gives no
  input, sample time or limits, and those here are our choice.

parameters: {K: 2, T: 0.7, rows: 100, Ts: 0.1}  # the delay is in rows
solver: {step: Ts, stop: 14999 * Ts}
seed: 1

blocks:
  white: {type: noise, power: Ts, sample_time: Ts}
  u:     {type: expression, value: sign(w), in: {w: white}}
  y:     {type: fopdt, gain: K, time_constant: T, delay: rows * Ts, in: u}

record: [u, y]

identify:
  input: u
  output: y
  u0: 0
  offset: 0
  methods:
    - &estimator
      name: recursive-gradient
      as: sd
      update: steepest-descent
      start: [1, 1, 0]  # gain, time constant and delay
      lower: [0.6, 0.1, 0]
      upper: [5, 3, 200 * Ts]
      true_delay: rows * Ts
    - {<<: *estimator, as: gn, update: gauss-newton}
    - {<<: *estimator, as: lm, update: levenberg-marquardt}
    - {<<: *estimator, as: lms, update: lms}

derive:
  n: round(time / Ts)

measure:  # the sample from which the delay stays right, and the others within 2 %
  sd_delay: settled(n, round(sd.history.delay / Ts) == rows)
  sd_gain: settled(n, abs(sd.history.gain / K - 1) < 0.02)
  sd_lag: settled(n, abs(sd.history.time_constant / T - 1) < 0.02)
  gn_delay: settled(n, round(gn.history.delay / Ts) == rows)
  gn_gain: settled(n, abs(gn.history.gain / K - 1) < 0.02)
  gn_lag: settled(n, abs(gn.history.time_constant / T - 1) < 0.02)
  lm_delay: settled(n, round(lm.history.delay / Ts) == rows)
  lm_gain: settled(n, abs(lm.history.gain / K - 1) < 0.02)
  lm_lag: settled(n, abs(lm.history.time_constant / T - 1) < 0.02)
  lms_delay: settled(n, round(lms.history.delay / Ts) == rows)
  lms_gain: settled(n, abs(lms.history.gain / K - 1) < 0.02)
  lms_lag: settled(n, abs(lms.history.time_constant / T - 1) < 0.02)

sweep: {repeat: 30}

figures:
  - name: figure-1
    title: "Figure 1. Steepest descent (told the true delay)"
    x: n
    xlabel: sample n
    xlim: [0, 4000]
    panels:
      - {title: (a), ylabel: gain K, curves: [{y: sd.history.gain, label: estimate}, {y: K, line: dashed, label: process}]}
      - {title: (b), ylabel: "time constant [s]", curves: [{y: sd.history.time_constant}, {y: T, line: dashed}]}
      - {title: (c), ylabel: "delay g [samples]", curves: [{y: sd.history.delay / Ts}, {y: rows, line: dashed}]}
  - name: figure-2
    title: "Figure 2. Gauss-Newton (told the true delay)"
    x: n
    xlabel: sample n
    xlim: [0, 1000]
    panels:
      - {title: (a), ylabel: gain K, curves: [{y: gn.history.gain, label: estimate}, {y: K, line: dashed, label: process}]}
      - {title: (b), ylabel: "time constant [s]", curves: [{y: gn.history.time_constant}, {y: T, line: dashed}]}
      - {title: (c), ylabel: "delay g [samples]", curves: [{y: gn.history.delay / Ts}, {y: rows, line: dashed}]}
  - name: figure-3
    title: "Figure 3. Levenberg-Marquardt (told the true delay)"
    x: n
    xlabel: sample n
    xlim: [0, 1000]
    panels:
      - {title: (a), ylabel: gain K, curves: [{y: lm.history.gain, label: estimate}, {y: K, line: dashed, label: process}]}
      - {title: (b), ylabel: "time constant [s]", curves: [{y: lm.history.time_constant}, {y: T, line: dashed}]}
      - {title: (c), ylabel: "delay g [samples]", curves: [{y: lm.history.delay / Ts}, {y: rows, line: dashed}]}
  - name: figure-4
    title: "Figure 4. LMS (told the true delay)"
    x: n
    xlabel: sample n
    xlim: [0, 15000]
    panels:
      - {title: (a), ylabel: gain K, curves: [{y: lms.history.gain, label: estimate}, {y: K, line: dashed, label: process}]}
      - {title: (b), ylabel: "time constant [s]", curves: [{y: lms.history.time_constant}, {y: T, line: dashed}]}
      - {title: (c), ylabel: "delay g [samples]", curves: [{y: lms.history.delay / Ts}, {y: rows, line: dashed}]}

tables:
  - name: settling
    title: The median number of samples to settle, over 30 inputs.
    columns: [delay, gain, time constant]
    rows:
      Steepest descent: [median(runs.sd_delay), median(runs.sd_gain), median(runs.sd_lag)]
      Gauss-Newton: [median(runs.gn_delay), median(runs.gn_gain), median(runs.gn_lag)]
      Levenberg-Marquardt: [median(runs.lm_delay), median(runs.lm_gain), median(runs.lm_lag)]
      LMS: [median(runs.lms_delay), median(runs.lms_gain), median(runs.lms_lag)]
