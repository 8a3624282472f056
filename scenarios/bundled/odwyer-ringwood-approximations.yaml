title: Eight approximations of a delay
description: >
  O'Dwyer and Ringwood, section 2 and Appendix A. The model is the process times an approximation
  of a change r of its delay. Under white input, the mean squared error between the two is the
  energy of the difference of their pulse responses. Only the Taylor forms are stable for every r.

parameters:
  r: 0.5
  Ts: 0.1
  lags: conv([1, 1], [0.5, 1])  # the process; of first order for the first-order forms

solver: {step: Ts / 4, stop: 60}

blocks:
  pulse:   {type: step, time: Ts, before: 1, after: 0}
  process: {type: transfer_function, numerator: [1], denominator: lags, in: pulse}
  model:   {type: approximate_delay, form: pade2, delay: r, denominator: lags, in: pulse}
  gap:     {type: sum, in: [process, -model]}
  sampled: {type: zero_order_hold, sample_time: Ts, in: gap}
  square:  {type: product, in: [sampled, sampled]}
  energy:  {type: integrator, in: square}

record: [process, model]

analyse:
  linearise:
    - {as: P, input: pulse, output: process, at: initial}
    - {as: M, input: pulse, output: model, at: initial}

measure:
  pole: max(abs(exp(Ts * M.poles)))  # the largest, in z
  mse: last(energy) / Ts if pole < 1 - 1e-9 else inf
  miss: abs(M(j / r) / P(j / r) - exp(-j))  # where the frequency times r is 1

sweep:
  vary:
    r: {from: -1.9, to: 9.9, count: 60}
  cases:
    taylor1:  {model.form: taylor1, lags: [1, 1]}
    pade1:    {model.form: pade1, lags: [1, 1]}
    taylor2:  {model.form: taylor2}
    pade2:    {model.form: pade2}
    laguerre: {model.form: laguerre}
    product:  {model.form: product}
    direct:   {model.form: direct}
    marshall: {model.form: marshall}

figures:
  - name: section-2
    title: "Section 2. Mean squared error against the change of delay"
    caption: In the shaded ranges the model has a pole on or outside the unit circle.
    columns: 2
    xlabel: change of delay r [s]
    ylabel: MSE
    xlim: [-1.9, 9.9]
    panels:
      - {title: Taylor 1, x: taylor1.r, curves: [{y: taylor1.mse}, {y: taylor1.mse == inf, line: shade}]}
      - {title: Padé 1, x: pade1.r, curves: [{y: pade1.mse}, {y: pade1.mse == inf, line: shade}]}
      - {title: Taylor 2, x: taylor2.r, curves: [{y: taylor2.mse}, {y: taylor2.mse == inf, line: shade}]}
      - {title: Padé 2, x: pade2.r, curves: [{y: pade2.mse}, {y: pade2.mse == inf, line: shade}]}
      - {title: Laguerre, x: laguerre.r, curves: [{y: laguerre.mse}, {y: laguerre.mse == inf, line: shade}]}
      - {title: Product, x: product.r, curves: [{y: product.mse}, {y: product.mse == inf, line: shade}]}
      - {title: Direct frequency response, x: direct.r, curves: [{y: direct.mse}, {y: direct.mse == inf, line: shade}]}
      - {title: Marshall, x: marshall.r, curves: [{y: marshall.mse}, {y: marshall.mse == inf, line: shade}]}

tables:
  - name: approximations
    title: The approximations compared.
    columns:
      {Taylor 1: taylor1, Padé 1: pade1, Taylor 2: taylor2, Padé 2: pade2, Laguerre: laguerre,
       Product: product, Direct: direct, Marshall: marshall}
    rows:
      error at ωr = 1: last(each.miss)
      largest pole, r = -0.5: first(each.pole[abs(each.r + 0.5) < 0.01])
      MSE, r = 0.5: first(each.mse[abs(each.r - 0.5) < 0.01])
      MSE peaks at r: peak(each.r, each.mse)
