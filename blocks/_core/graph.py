"""The graph of scalar operations that a diagram is flattened into."""

import math
from collections.abc import Callable, Container, Iterable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from looplab.blocks._core.operations import OPERATIONS


class Node(NamedTuple):
    """An operation on earlier nodes, or a leaf, which `tag` tells from others of its kind."""

    op: str
    args: tuple[int, ...] = ()
    tag: Any = None


class Graph:
    """Nodes are known by their index. Equal nodes are merged, and arguments come before users."""

    def __init__(self) -> None:
        self.nodes: list[Node] = []
        self.known: dict[int, float] = {}  # values of the nodes that depend on parameters alone
        # What was made of the graph holds while these nodes stay between their two bounds.
        self.assumed: dict[int, tuple[float, float]] = {}
        self.owners: list[str] = []  # the block that first made each node, for messages
        self.owner = ""
        self.functions: list[Callable[..., float]] = []  # that `call` nodes name by index
        self._tables: dict[bytes, int] = {}  # where each starts among all their numbers
        self._table_length = 0
        self._index: dict[Node, int] = {}

    def copy(self, values: Mapping[int, float]) -> "Graph":
        """A graph with the same nodes, in which some of the known ones have other values."""
        twin = Graph()
        twin.nodes, twin.owners = self.nodes.copy(), self.owners.copy()
        twin.known, twin.assumed = {**self.known, **values}, self.assumed.copy()
        twin.functions = self.functions
        twin._tables, twin._table_length = self._tables.copy(), self._table_length
        twin._index = self._index.copy()
        return twin

    def add_table(self, numbers: NDArray[np.float64]) -> int:
        start = self._tables.setdefault(numbers.tobytes(), self._table_length)
        self._table_length = max(self._table_length, start + len(numbers))
        return start

    def tables(self) -> NDArray[np.float64]:
        """The numbers that `entry`, `rank` and `product` nodes read."""
        return np.frombuffer(bytearray().join([*self._tables, bytes(8)]))

    def table_at(self, start: int) -> NDArray[np.float64]:
        return next(np.frombuffer(each) for each, at in self._tables.items() if at == start)

    def constant(self, value: float) -> int:
        index = self.leaf("constant", float(value))
        self.known[index] = self.nodes[index].tag
        return index

    def parameter(self, value: float) -> int:
        """A number that is an input of the kernel: the graph is the same whatever its value."""
        index = self.leaf("parameter", len(self.nodes))
        self.known[index] = float(value)
        return index

    def leaf(self, op: str, tag: object = None) -> int:
        return self._intern(Node(op, (), tag))

    def apply(self, op: str, *args: int) -> int:
        simpler = self._simplify(op, args)
        if simpler is not None:
            return simpler
        if op not in OPERATIONS or not all(arg in self.known for arg in args):
            return self._intern(Node(op, args))
        value = OPERATIONS[op](*(self.known[arg] for arg in args))
        if all(self.nodes[arg].op == "constant" for arg in args):
            return self.constant(value)
        index = self._intern(Node(op, args))
        self.known[index] = value
        return index

    def read(self, index: int) -> float:
        """The value of a known node, for a decision that may hang on every digit of it."""
        value = self.known[index]
        self.assumed[index] = value, value
        return value

    def lies_within(self, index: int, low: float, high: float) -> bool:
        """A decision on a known node that holds for all of its values within the bounds."""
        value = self.known[index]
        is_within = low <= value <= high
        if value > high:
            low, high = math.nextafter(high, math.inf), math.inf
        elif not is_within:
            low, high = -math.inf, math.nextafter(low, -math.inf)
        least, most = self.assumed.get(index, (low, high))
        self.assumed[index] = max(low, least), min(high, most)
        return is_within

    def is_constant(self, index: int, value: float) -> bool:
        node = self.nodes[index]
        return node.op == "constant" and node.tag == value

    def walk(
        self,
        roots: Iterable[int],
        skip: Container[int] = (),
        follow: Callable[[int], Iterable[int]] | None = None,
    ) -> Iterator[int]:
        """Yield each node that the roots need, arguments first. Graphs are too deep to recurse."""
        seen: set[int] = set()
        for root in roots:
            stack = [(root, False)]
            while stack:
                index, ready = stack.pop()
                if ready:
                    yield index
                elif index not in seen and index not in skip:
                    seen.add(index)
                    stack.append((index, True))
                    args = self.nodes[index].args if follow is None else follow(index)
                    stack.extend((arg, False) for arg in args)

    def _simplify(self, op: str, args: tuple[int, ...]) -> int | None:
        """Only rewrites that leave every rounding as it was."""
        if op in ("add", "mul") and self.is_constant(args[0], float(op == "mul")):
            return args[1]
        if op in ("add", "sub") and self.is_constant(args[1], 0):
            return args[0]
        if op in ("mul", "div", "pow") and self.is_constant(args[1], 1):
            return args[0]
        if op == "add" and self.nodes[args[1]].op == "neg":
            return self.apply("sub", args[0], self.nodes[args[1]].args[0])
        if op == "where" and (self.is_constant(args[0], 1) or self.is_constant(args[0], 0)):
            return args[1] if self.is_constant(args[0], 1) else args[2]
        if op == "at_hit" and args[1] == args[2]:
            return args[1]
        return None

    def _intern(self, node: Node) -> int:
        index = self._index.setdefault(node, len(self.nodes))
        if index == len(self.nodes):
            self.nodes.append(node)
            self.owners.append(self.owner)
        return index


class Rewriter:
    """Copies expressions within a graph, handing each copied node to `rule` for a replacement."""

    def __init__(self, graph: Graph, rule: Callable[[int], int] = lambda index: index) -> None:
        self.graph = graph
        self.rule = rule
        self.done: dict[int, int] = {}  # an entry made beforehand replaces that node whole

    def __call__(self, root: int) -> int:
        for index in self.graph.walk([root], skip=self.done):
            self.graph.owner = self.graph.owners[index]
            self.done[index] = self.rule(self.copy(index))
        return self.done[root]

    def copy(self, index: int) -> int:
        op, args, _ = self.graph.nodes[index]
        copied = tuple(self.done[arg] for arg in args)
        return index if copied == args else self.graph.apply(op, *copied)
