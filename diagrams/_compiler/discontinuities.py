"""The order of the discontinuity that each kind of event causes in a delay's input."""

import heapq
from collections.abc import Mapping

from looplab.blocks._core.graph import Graph
from looplab.diagrams._compiler.switching import between_events
from looplab.diagrams._compiler.trace import delay_reading

# A discontinuity is followed while it lies in the value (order 0) or in a derivative below this.
# Beyond, it costs less than the cubics of a delay's history do.
SMOOTH = 4


def discontinuity_sources(
    graph: Graph,
    signal: int,
    causes: Mapping[int, int],
    rates: Mapping[int, int],
    kinks: Mapping[int, int],
    drivers: Mapping[int, int],
) -> tuple[dict[int, int], dict[int, int]]:
    """The fewest integrations between each cause of events and `signal`.

    `causes` numbers the nodes that can jump. Returns the integrations by cause and by delay line.
    """
    by_cause: dict[int, int] = {}
    by_line: dict[int, int] = {}
    seen = set()
    queue = [(0, signal)]
    while queue:
        integrations, index = heapq.heappop(queue)
        if index in seen or integrations > SMOOTH:
            continue
        seen.add(index)
        op, args, _ = graph.nodes[index]
        if op in ("delayed", "recall"):
            line, derivative = delay_reading(graph, index)
            by_line[line] = min(by_line.get(line, SMOOTH), integrations - derivative)
        if index in causes:
            by_cause[causes[index]] = integrations
        else:
            for argument in args[2:3] if op == "recall" else between_events(graph, index):
                heapq.heappush(queue, (integrations, argument))
        if index in drivers:
            heapq.heappush(queue, (integrations, drivers[index]))
        for smoother in (rates, kinks):
            if index in smoother:
                heapq.heappush(queue, (integrations + 1, smoother[index]))
    return _discontinuous(by_cause), _discontinuous(by_line)


def _discontinuous(integrations: dict[int, int]) -> dict[int, int]:
    return {
        key: integrations for key, integrations in integrations.items() if integrations < SMOOTH
    }
