"""A delay and a lag as one transfer function, for the tools that have no delay."""

from math import comb, perm

import numpy as np

from drivers import PADE_ORDER, Array


def delayed_lag(gain: float, lag: float, delay: float) -> tuple[Array, Array]:
    """The numerator and the denominator of gain exp(-delay s) / (lag s + 1), in falling powers."""
    powers = range(PADE_ORDER, -1, -1)
    terms = np.array([comb(PADE_ORDER, k) / perm(2 * PADE_ORDER, k) * delay**k for k in powers])
    return gain * terms * (-1.0) ** np.array(powers), np.polymul(terms, [lag, 1])
