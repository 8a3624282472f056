"""Rational approximations of a dead time, as O'Dwyer and Ringwood compare them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from looplab.blocks._core.linear_systems import check_ratio
from looplab.blocks._core.parameters import parameter
from looplab.blocks._core.polynomials import conv
from looplab.blocks._core.signals import as_signal, elements
from looplab.blocks._core.wiring import Composite, Wiring
from looplab.blocks._library.linear import TransferFunction

Form = Literal["taylor1", "pade1", "taylor2", "pade2", "laguerre", "product", "direct", "marshall"]

# Numerator and denominator, in rising powers of x = delay s.
_FORMS = {
    "taylor1": ((1, -1), (1,)),
    "pade1": ((1, -0.5), (1, 0.5)),
    "taylor2": ((1, -1, 0.5), (1,)),
    "pade2": ((1, -0.5, 1 / 12), (1, 0.5, 1 / 12)),
    "laguerre": ((1, -0.5, 0.0625), (1, 0.5, 0.0625)),
    "product": ((1, -0.5, 0.1013), (1, 0.5, 0.1013)),
    "direct": ((1, -0.49, 0.0953), (1, 0.49, 0.0953)),
    "marshall": ((1, 0, -0.0625), (1, 0, 0.0625)),
}


@dataclass(frozen=True)
class ApproximateDelay(Composite):
    """A transfer function times a rational approximation of a dead time. It starts at rest.

    With x = delay s, `taylor1` is 1 - x and `taylor2` is 1 - x + x^2 / 2, so these two need a
    transfer function with enough poles. `pade1` is (1 - x / 2) / (1 + x / 2), and `marshall` is (1
    - x^2 / 16) / (1 + x^2 / 16). The others are (1 - b x + c x^2) / (1 + b x + c x^2). For `pade2`,
    b = 1/2 and c = 1/12. For `laguerre` they are 1/2 and 1/16, for `product` 1/2 and 0.1013, and
    for `direct` (frequency response) 0.49 and 0.0953.

    Examples
    --------
    The step response of (1 - s) / (s + 1) is 1 - 2 exp(-t).

    >>> from looplab import Diagram, blocks
    >>> diagram = Diagram()
    >>> u = diagram.add("u", blocks.Step())
    >>> y = diagram.add("y", blocks.ApproximateDelay("taylor1", 1, denominator=[1, 1]), u)
    >>> diagram.simulate(stop=2, step=0.01, every=100)[y].round(3).tolist()
    [-1.0, 0.264, 0.729]
    """

    form: Form = parameter("which approximation to use")
    delay: float = parameter("the dead time, or a change of it, which may be negative", unit="s")
    numerator: Sequence[float] = parameter("coefficients, in falling powers of s", default=(1.0,))
    denominator: Sequence[float] = parameter("coefficients, in falling powers of s", default=(1.0,))

    def check(self) -> None:
        check_ratio(self.numerator, self.denominator, "Give the denominator more poles.")
        check_ratio(
            *self._ratio(), "A Taylor form needs a 'denominator' with a pole for each zero."
        )

    def compose(self, parts: Wiring) -> str:
        return parts.add("y", TransferFunction(*self._ratio()), "in")

    def _ratio(self) -> tuple[list[float], list[float]]:
        delay_numerator, delay_denominator = (
            as_signal([c * self.delay**k if k else 1.0 for k, c in enumerate(terms)][::-1])
            for terms in _FORMS[self.form]
        )
        numerator = conv(delay_numerator, as_signal(self.numerator))
        return elements(numerator), elements(conv(delay_denominator, as_signal(self.denominator)))
