"""Sparse matrices as mappings of rows: their dense form, and their block-triangular form."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray


def dense(rows: Sequence[Mapping[int, float]], columns: Sequence[int]) -> NDArray[np.float64]:
    positions = {key: position for position, key in enumerate(columns)}
    matrix = np.zeros((len(rows), len(columns)))
    for number, row in enumerate(rows):
        for key in row.keys() & positions.keys():
            matrix[number, positions[key]] = row[key]
    return matrix


def strongly_connected_components(needs: Mapping[int, Iterable[int]]) -> list[list[int]]:
    """The groups of variables that all depend on one another."""
    import networkx as nx

    links: nx.DiGraph[int] = nx.DiGraph()
    links.add_nodes_from(needs)
    links.add_edges_from((key, other) for key, others in needs.items() for other in others)
    return [sorted(group) for group in nx.strongly_connected_components(links)]
