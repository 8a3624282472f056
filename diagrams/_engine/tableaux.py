"""The Runge-Kutta methods, as Butcher tableaux."""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class Tableau:
    """`rows` weigh the earlier stages for each stage after the first, and last for the result.

    In an implicit method, each of those also weighs its own rate by `diagonal`.
    """

    order: int
    rows: tuple[tuple[Fraction, ...], ...]
    diagonal: Fraction = Fraction(0)

    @classmethod
    def parse(cls, order: int, *rows: str, diagonal: str = "0") -> "Tableau":
        weights = tuple(tuple(map(Fraction, row.split())) for row in rows)
        assert sum(weights[-1]) + Fraction(diagonal) == 1
        return cls(order, weights, Fraction(diagonal))

    def growth(self, z: NDArray[np.complex128]) -> NDArray[np.complex128]:
        """What one step multiplies a mode by, where z is the step times the mode's pole."""
        stages = [np.ones_like(z)]
        for row in self.rows:
            known = 1 + z * sum(float(w) * stage for w, stage in zip(row, stages, strict=True))
            stages.append(known / (1 - float(self.diagonal) * z))
        return stages[-1]


DEFAULT_METHOD = "rk4"
TABLEAUX = {
    "euler": Tableau.parse(1, "1"),
    "heun": Tableau.parse(2, "1", "1/2 1/2"),
    "bs3": Tableau.parse(3, "1/2", "0 3/4", "2/9 1/3 4/9"),
    "rk4": Tableau.parse(4, "1/2", "0 1/2", "0 0 1", "1/6 1/3 1/3 1/6"),
    "dopri5": Tableau.parse(
        5,
        "1/5",
        "3/40 9/40",
        "44/45 -56/15 32/9",
        "19372/6561 -25360/2187 64448/6561 -212/729",
        "9017/3168 -355/33 46732/5247 49/176 -5103/18656",
        "35/384 0 500/1113 125/192 -2187/6784 11/84",
    ),
    # The L-stable half of ARK4(3)6L[2]SA (Kennedy and Carpenter, 2003).
    "implicit": Tableau.parse(
        4,
        "1/4",
        "8611/62500 -1743/31250",
        "5012029/34652500 -654441/2922500 174375/388108",
        "15267082809/155376265600 -71443401/120774400 730878875/902184768 2285395/8070912",
        "82889/524892 0 15625/83664 69875/102672 -2260/8211",
        diagonal="1/4",
    ),
}
ALIASES = {
    f"ode{tableau.order}": name for name, tableau in TABLEAUX.items() if not tableau.diagonal
}
ALIASES |= {"ode14x": "implicit", "ode1be": "implicit"}
