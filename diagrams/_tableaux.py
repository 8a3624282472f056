"""The explicit Runge-Kutta methods, as Butcher tableaux."""

from dataclasses import dataclass
from fractions import Fraction


@dataclass(frozen=True)
class Tableau:
    """`rows` weigh the earlier stages for each stage after the first, and last for the result."""

    order: int
    rows: tuple[tuple[Fraction, ...], ...]

    @classmethod
    def parse(cls, order: int, *rows: str) -> "Tableau":
        tableau = cls(order, tuple(tuple(map(Fraction, row.split())) for row in rows))
        assert sum(tableau.rows[-1]) == 1
        return tableau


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
}
ALIASES = {f"ode{tableau.order}": name for name, tableau in TABLEAUX.items()}
