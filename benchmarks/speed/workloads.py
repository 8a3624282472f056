"""The problems that every tool is given. Each records one signal at every step."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Grid:
    stop: float
    step: float = 0.01

    @property
    def steps(self) -> int:
        return round(self.stop / self.step)


@dataclass(frozen=True, kw_only=True)
class Loop(Grid):
    """PI control of gain exp(-delay s) / (lag s + 1), with a unit set point from `start`."""

    kp: float = 0.4
    ki: float = 0.2
    gain: float = 1.25
    lag: float = 2.0
    delay: float = 2.15
    start: float = 1.0

    def __str__(self) -> str:
        return f"kp {self.kp}, {self.steps:,} steps of {self.step}"


@dataclass(frozen=True, kw_only=True)
class Chain(Grid):
    """A unit step at time 0 through `lags` blocks 1 / (s + 1)."""

    lags: int = 200

    def __str__(self) -> str:
        return f"{self.lags:,} lags, {self.steps:,} steps"


@dataclass(frozen=True, kw_only=True)
class Relay(Grid):
    """An ideal relay of height 1 round exp(-delay s) / (s + 1)."""

    delay: float = 0.5
    initial: float = 0.5  # off the threshold, so that every tool's relay starts low

    def __str__(self) -> str:
        return f"{self.steps:,} steps"


@dataclass(frozen=True, kw_only=True)
class Sweep:
    """The peak of a loop's output, for evenly spaced values of kp."""

    loop: Loop
    runs: int
    threads: int = 1
    lowest: float = 0.1
    highest: float = 0.6

    def __str__(self) -> str:
        return f"{self.runs:,} gains" + (f", {self.threads} threads" if self.threads > 1 else "")

    @property
    def steps(self) -> int:
        return self.runs * self.loop.steps

    @property
    def gains(self) -> list[float]:
        spacing = (self.highest - self.lowest) / (self.runs - 1)
        return [self.lowest + run * spacing for run in range(self.runs)]


Workload = Loop | Chain | Relay | Sweep


def off_grid(step: float, kp: float) -> Loop:
    """The accuracy workload: neither the set point's step nor the delay falls on the grid."""
    return Loop(stop=30, step=step, kp=kp, start=1.003, delay=2.157)


PI, LONG_PI, LONGER_PI = Loop(stop=100), Loop(stop=10_000), Loop(stop=100_000)
STREAMED_PI = Loop(stop=1_000_000)
CHAIN, LONG_CHAIN = Chain(stop=5), Chain(stop=5_000)
WIDE_CHAIN, LONG_WIDE_CHAIN = Chain(stop=5, lags=2_000), Chain(stop=5_000, lags=2_000)
SWEEP = Sweep(loop=Loop(stop=30), runs=1_000)
RELAY = Relay(stop=30)
ACCURACY = [off_grid(step, kp=0.4) for step in (0.05, 0.01)]
# With kp 0.4 the controller's zero cancels the plant's pole, which could hide an error.
CURVE = [off_grid(step, kp=0.3) for step in (0.05, 0.01, 0.002)]
