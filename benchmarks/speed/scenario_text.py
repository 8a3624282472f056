"""The workloads as looplab scenarios."""

from workloads import Chain, Grid, Loop, Relay, Sweep, Workload

_LOOP = """\
parameters: {{kp: {0.kp}}}
blocks:
  r: {{type: step, time: {0.start}}}
  e: {{type: sum, in: [r, -y]}}
  u: {{type: pid, kp: kp, ki: {0.ki}, in: e}}
  y: {{type: fopdt, gain: {0.gain}, time_constant: {0.lag}, delay: {0.delay}, in: u}}
"""
_RELAY = """\
blocks:
  u: {{type: relay, in: -y}}
  y: {{type: fopdt, gain: 1, time_constant: 1, delay: {0.delay}, initial: {0.initial}, in: u}}
"""
_SWEEP = """\
sweep:
  vary: {{kp: {{from: {0.lowest}, to: {0.highest}, count: {0.runs}}}}}
  measure: {{peak: max(y)}}
"""


def scenario_text(work: Workload, every: int = 1) -> str:
    match work:
        case Loop():
            return _settings(work, every) + _LOOP.format(work)
        case Chain():
            return _settings(work, every) + _chain(work.lags)
        case Relay():
            return _settings(work, every) + _RELAY.format(work)
        case Sweep():
            return scenario_text(work.loop, every) + _SWEEP.format(work)


def _settings(grid: Grid, every: int) -> str:
    record = "[y]" if every == 1 else f"{{signals: [y], every: {every}}}"
    return f"solver: {{step: {grid.step}, stop: {grid.stop}}}\nrecord: {record}\n"


def _chain(lags: int) -> str:
    inputs = [f"x{index}" for index in range(lags)]
    return "blocks:\n  x0: {type: step, time: 0}\n" + "".join(
        f"  {name}: {{type: fopdt, gain: 1, time_constant: 1, in: {source}}}\n"
        for name, source in zip([*inputs[1:], "y"], inputs, strict=True)
    )
