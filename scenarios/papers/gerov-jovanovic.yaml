title: "Gerov and Jovanović: an unstable process from a closed-loop step"
source: >-
  R. Gerov and Z. Jovanović (2019), "Parameter Estimation Method for the Unstable Time Delay
  Process", Acta Polytechnica Hungarica 16(3).
description: >
  The published digits come back with the paper's solver and step, if the minimum's time is read one
  sample late. That reading is our inference, and it fits all five linear cases. Each table shows a
  careful reading beside it.

  Models marked as quoted are other authors' results, as the paper lists them.

experiments:
  - scenario: gerov-jovanovic-gains
    compare:
      - item: A (Kp = 6), readings
        each: A.late
        computed: &readings {yss: each.yss, t1: each.t1, y1: each.y1, t2: each.t2, y2: each.y2}
        published: [1.2, 0.45, 1.3207, 0.84, 1.188]
        tolerance: 2e-4
      - item: A (Kp = 6), poles
        each: A.late
        computed: &poles
          {OS: each.overshoot, ξ: each.damping, ωd: each.damped_frequency,
           ωn: each.natural_frequency, σ: each.decay_rate}
        published: [0.09899, 0.5928, 8.0554, 10.0027, 5.9299]
        tolerance: 0.1%
      - item: A (Kp = 6), model
        each: A.late
        computed: &model {K: each.gain, T: each.time_constant, θ: each.delay}
        published: [1, 1.0719, 0.1074]
        tolerance: 0.1%
      - item: A (Kp = 6), errors in time
        each: A
        computed: &time
          {MAE: each.td_mae, RMSE: each.td_rmse, MAE at Kpv: each.td_mae_check,
           RMSE at Kpv: each.td_rmse_check}
        published: [0.000546, 0.004121, 0.000626, 0.004316]
        tolerance: 1%
      - item: A (Kp = 6), errors in frequency
        each: A
        computed: &frequency
          {MAE: each.fd_mae, RMSE: each.fd_rmse, MAE at Kpv: each.fd_mae_check,
           RMSE at Kpv: each.fd_rmse_check}
        published: [0.052512, 0.075997, 0.035008, 0.050665]
        tolerance: 0.5%
      - item: A (Kp = 6), model from a fine simulation
        each: A.fine.careful
        computed: *model
        reference: [1, 1, 0.1]
        tolerance: 0.1%
      - item: B (Kp = 6.5), readings
        each: B.late
        computed: *readings
        published: [1.182, 0.42, 1.3546, 0.78, 1.1569]
        tolerance: 2e-4
      - item: B (Kp = 6.5), poles
        each: B.late
        computed: *poles
        published: [0.1439, 0.5251, 8.7266, 10.2541, 5.3845]
        tolerance: 0.1%
      - item: B (Kp = 6.5), model
        each: B.late
        computed: *model
        published: [1, 1.0813, 0.1083]
        tolerance: 0.1%
      - item: B (Kp = 6.5), errors in time
        each: B
        computed: *time
        published: [0.000705, 0.005043, 0.000714, 0.004898]
        reference: [0.000704, 0.005037, 0.000713, 0.004890]
        tolerance: 1%
      - item: B (Kp = 6.5), errors in frequency
        each: B
        computed: *frequency
        published: [0.064088, 0.092725, 0.039438, 0.057060]
        reference: [0.064011, 0.092614, 0.039391, 0.056993]
        tolerance: 0.5%
      - item: B (Kp = 6.5), model from a fine simulation
        each: B.fine.careful
        computed: *model
        reference: [1, 1, 0.1]
        tolerance: 0.1%
      - item: C (Kp = 7.5), readings
        each: C.late
        computed: *readings
        published: [1.1538, 0.36, 1.4376, 0.69, 1.086]
        tolerance: 2e-4
      - item: C (Kp = 7.5), poles
        each: C.late
        computed: *poles
        published: [0.2388, 0.4148, 9.5199, 10.4626, 4.3400]
        tolerance: 0.1%
      - item: C (Kp = 7.5), model
        each: C.late
        computed: *model
        published: [0.9999, 1.1238, 0.1122]
        tolerance: 0.1%
      - item: C (Kp = 7.5), errors in time
        each: C
        computed: *time
        published: [0.001449, 0.009360, 0.001108, 0.007458]
        tolerance: 1%
      - item: C (Kp = 7.5), errors in frequency
        each: C
        computed: *frequency
        published: [0.110478, 0.159653, 0.058922, 0.085148]
        tolerance: 0.5%
      - item: C (Kp = 7.5), model from a fine simulation
        each: C.fine.careful
        computed: *model
        reference: [1, 1, 0.1]
        tolerance: 0.1%

  - scenario: gerov-jovanovic-example-1
    compare:
      - item: D (Example 1), readings
        each: late
        computed: *readings
        published: [3, 3.27, 3.0536, 6.27, 2.991]
        reference: [3, 3.27, 3.0536, 6.27, 2.9991]
        tolerance: 2e-4
        reason: A misprint for 2.9991, from which the paper's own overshoot follows.
      - item: D (Example 1), poles
        each: late
        computed: *poles
        published: [0.01765, 0.7892, 1.0472, 1.7051, 1.3457]
        tolerance: 0.1%
      - item: D (Example 1), model
        each: late
        computed: *model
        published: [1, 1.0036, 0.4015]
        tolerance: 0.1%
      - item: D (Example 1), errors in time
        computed: *time
        published: [0.000326, 0.001157, 0.011578, 0.015213]
        reference: [0.000326, 0.001157, 0.011576, 0.015213]
        tolerance: 1%
      - item: D (Example 1), errors in frequency
        computed: *frequency
        published: [0.000655, 0.001019, 0.001309, 0.002039]
        tolerance: 0.5%
      - item: D (Example 1), model from a fine simulation
        each: fine.careful
        computed: *model
        reference: [1, 1, 0.4]
        tolerance: 0.1%

  - scenario: gerov-jovanovic-example-2
    compare:
      - item: E (Example 2), readings
        each: late
        computed: *readings
        published: [3.00028, 6.06, 3.5097, 11.6999, 2.9135]
        tolerance: 2e-4
      - item: E (Example 2), poles
        each: late
        computed: *poles
        published: [0.1703, 0.4908, 0.5570, 0.6393, 0.3138]
        tolerance: 0.1%
      - item: E (Example 2), model
        each: late
        computed: *model
        published: [0.9999, 2.3106, 1.1507]
        tolerance: 0.1%
      - item: E (Example 2), errors in time
        computed: *time
        published: [0.048533, 0.106096, 0.062554, 0.113107]
        tolerance: 1%
      - item: E (Example 2), errors in frequency
        computed: *frequency
        published: [0.015099, 0.022390, 0.017112, 0.025375]
        tolerance: 0.5%
      - item: E (Example 2), model from a fine simulation
        each: fine.careful
        computed: *model
        reference: [1.0000, 2.2965, 1.1429]
        tolerance: 0.1%

  - scenario: gerov-jovanovic-bioreactor
    compare:
      - item: reactor, linearised
        computed: {K: linear_gain, T: linear_lag, θ: P.delays}
        published: [-5.8604, 5.8893, 1]
        reference: [-5.8592, 5.8880, 1]
        tolerance: 0.05%
      - item: reactor, readings
        each: simulated
        computed: *readings
        published: [1.173249, 2.1204, 1.4171, 4.6728, 0.9936]
        reference: [1.17362, 2.020, 1.3342, 4.267, 1.0437]
        tolerance: 0.2%
        reason: &peaks >-
          Not reproduced: the equations and settings that the paper gives lead to its final value,
          but not to its peaks. It leaves the controller's bias and the delay's start open.
      - item: reactor, poles from the printed readings
        each: printed
        computed: *poles
        published: [0.7365, 0.0969, 1.2309, 1.2367, 0.1198]
        reference: [0.7367, 0.0968, 1.2308, 1.2367, 0.1197]
        tolerance: 0.2%
      - item: reactor, model from the printed readings
        each: printed
        computed: *model
        published: &printed [-5.60756, 5.5423, 1.0818]
        reference: [-5.6075, 5.5420, 1.0819]
        tolerance: 0.1%
      - item: reactor, model from simulated readings
        each: simulated
        computed: *model
        published: *printed
        reference: [-5.548, 4.671, 0.968]
        tolerance: 0.5%
        reason: *peaks
      - item: reactor, errors in time of the published model
        computed: {MAE: td_mae, RMSE: td_rmse}
        published: [0.0454, 0.0866]
        reference: [0.0159, 0.0276]
        tolerance: 5%
        reason: *peaks
      - item: Table 5, Vivek
        computed: {MAE: mean(abs(vivek_gap)), RMSE: rms(vivek_gap)}
        published: [0.1118, 0.1586]
        tolerance: 2e-4
      - item: Table 5, Cheres
        computed: {MAE: mean(abs(cheres_gap)), RMSE: rms(cheres_gap)}
        published: [0.2352, 0.2628]
        tolerance: 2e-4
      - item: Table 5, Ananth
        computed: {MAE: mean(abs(ananth_gap)), RMSE: rms(ananth_gap)}
        published: [0.4010, 0.4409]
        tolerance: 2e-4
      - item: Table 5, Pramod
        computed: {MAE: mean(abs(pramod_gap)), RMSE: rms(pramod_gap)}
        published: [0.3151, 0.3501]
        tolerance: 2e-4
      - item: Table 5, the paper's model
        computed: {MAE: mean(abs(printed_gap)), RMSE: rms(printed_gap)}
        published: [0.1011, 0.1437]
        tolerance: 2e-4
      - item: Step 8, the paper's model with k = 1.1
        computed: {MAE: 1.1 * mean(abs(printed_gap)), RMSE: 1.1 * rms(printed_gap)}
        published: [0.1113, 0.1581]
        tolerance: 2e-4
      - item: Table 5, the model from simulated readings
        computed: {MAE: mean(abs(simulated_gap)), RMSE: rms(simulated_gap)}
        published: [0.1011, 0.1437]
        reference: [0.201, 0.225]
        tolerance: 0.001
        reason: >-
          The simulated peaks give another model, which comes behind Vivek's. The paper's first
          place in Table 5 is not confirmed.

  - gerov-jovanovic-noise
