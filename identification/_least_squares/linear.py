"""Linear least squares with many rows and a few unknowns."""

import numpy as np

from looplab.identification._data.record import Vector

_WELL_POSED = 1e-5  # least over greatest eigenvalue: the normal equations then lose 5 digits of 16


def best_multiples(terms: Vector, target: Vector, cutoff: float | None = None) -> Vector:
    """The multiple of each row of `terms` whose sum comes closest to `target`.

    For several targets in rows, there is a row of multiples for each. The terms are scaled to one
    length, and singular values below the share `cutoff` are dropped.
    """
    products = terms @ terms.T
    sizes = np.sqrt(products.diagonal()) + 1e-300
    scaled = products / sizes / sizes[:, None]
    if np.isfinite(scaled).all():
        values, vectors = np.linalg.eigh(scaled)
        if values[0] > _WELL_POSED * values[-1]:  # this is several times quicker than the SVD
            return np.asarray((target @ terms.T / sizes @ vectors / values) @ vectors.T / sizes)
    return np.asarray(np.linalg.lstsq(terms.T / sizes, target.T, cutoff)[0].T / sizes)
