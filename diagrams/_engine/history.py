"""The past of the delays' inputs: one cubic for each substep, in a ring that all delays share.

Segments are numbered from the start of the run, and segment 0 is the time before it. The newest,
`head`, is open: it has its value and slope at the present time, and is finished by the substep.
A jump in the input falls between two segments, so it stays a jump.
"""

import math

from looplab.diagrams._codegen.builder import Builder, Expr, Operand, Variable
from looplab.diagrams._compiler.discontinuities import SMOOTH
from looplab.diagrams._compiler.system import Structure
from looplab.diagrams._engine.memory import Memory

TERMS = 4  # of a cubic, in rising powers of the time since the segment began


class History:
    def __init__(self, code: Builder, memory: Memory, structure: Structure) -> None:
        self._code = code
        self._memory = memory
        self._structure = structure
        lines = self._lines = memory.lines
        self._start = code.array("segment_start", None, sharing="shared")
        self._cubic = code.array("segment_cubic", None)
        self._order = code.array("segment_order", None, "int")  # of the discontinuity at its start
        self._mask = code.cell("segment_mask", "int")  # the ring's size, a power of 2, less 1
        self._head = code.cell("head", "int")
        self._delay = code.array("delay", lines)
        self.first_output = code.array("first_output", lines)
        self._shortest_delay = code.cell("shortest_delay")
        self._cursor = code.array("cursor", lines, "int")  # the segment being replayed
        self._trial_cursor = code.array("trial_cursor", lines, "int")  # of the present attempt
        self._next_discontinuity = code.array("next_discontinuity", lines, "int")  # 0 for none
        # For delays that are signals. A piece runs from one discontinuity to the next.
        self._varies = any(delay.varies for delay in structure.delays)
        self._piece = code.array("segment_piece", None)  # the time at which its piece began
        self._moment = code.array("moment", lines)  # that was recalled last
        self._read_open = code.cell("read_open", "int")
        self._arrived = code.array("arrived", lines, "int")  # the order at the output, now

    def begin(self) -> None:
        """Segment 0 is flat at the first output, and segment 1 begins with a jump at time 0."""
        self._head.set(1)
        for segment, start in enumerate((0.0, 0.0, math.inf)):
            self._start[segment] = start
        for line in self._code.each(self._lines):
            for segment, piece in enumerate((-math.inf, 0.0)):
                slot = segment * self._lines + line
                self._piece[slot], self._order[slot] = piece, 0
                for power in range(TERMS):
                    self._cubic[slot * TERMS + power] = 0
            self._cubic[line * TERMS] = self.first_output[line]

    def is_full(self) -> Expr:
        oldest = self._code.variable("oldest", self._head)
        for line in self._code.each(self._lines):
            oldest.set(self._code.least(oldest, self._cursor[line]))
        return self._head - oldest + 8 > self._mask

    def rewind(self) -> None:
        for line in self._code.each(self._lines):
            self._trial_cursor[line] = self._cursor[line]

    def read_open_segment(self, length: Expr) -> Expr:
        """Whether a delay read the open segment in a substep of this length."""
        reached = length > self._shortest_delay + self._memory.tolerance
        return reached | self._read_open.differs(0) if self._varies else reached

    def avoids_open_segment(self, length: Expr) -> Expr:
        """Whether no fixed delay comes near the open segment in a substep of this length."""
        return length < self._shortest_delay

    def piece(self, line: int, moment: Expr) -> Expr:
        """When the smooth piece of the past that holds the moment began."""
        return self._piece[self._slot(self._segment_at(line, moment), line)]

    def piece_end(self, line: int, piece: Expr) -> Expr:
        last = self._code.last_where(
            self._cursor[line], self._head, lambda at: self._piece[self._slot(at, line)] <= piece
        )
        return self._start[(last + 1) & self._mask]

    def recall(
        self, frame: Operand, line: int, derivative: int, moment: Expr, first: Expr, last: Expr
    ) -> Expr:
        """Read at a moment, within the piece from `first` to `last`."""
        code, memory = self._code, self._memory
        self._moment[line] = moment
        moment = code.greatest(code.least(moment, last), first)
        segment = self._segment_at(line, code.least(moment, last - 0.25 * memory.tolerance))
        self._read_open.set(code.select(segment.equals(self._head), 1, self._read_open))
        value = self._derivatives(segment, line, moment, derivative + 1)[-1]
        if not derivative:
            memory.delayed[memory.reading_at(frame, line, 0)] = value
        return value

    def read(self, frame: int) -> None:
        """Read the outputs as they are just before the frame's time, which may not fall."""
        for line in self._code.each(self._lines):
            self._read(frame, line, self._trial_cursor.at(line), -self._memory.tolerance)

    def copy_readings(self, source: int, frame: int) -> None:
        memory = self._memory
        for slot in self._code.each(self._lines * memory.readings):
            value = memory.delayed[memory.reading_at(source, 0, 0) + slot]
            memory.delayed[memory.reading_at(frame, 0, 0) + slot] = value

    def extrapolate_linearly(self) -> None:
        """Let the open segment follow its slope, as a first guess for delays that reach into it."""
        if self._varies:
            self._read_open.set(0)
        for line in self._code.each(self._lines):
            first = self._terms_at(self._head, line)
            self._cubic[first + 2] = self._cubic[first + 3] = 0

    def fit(self, length: Expr) -> Expr:
        """Fit the open segment to the inputs just observed. Returns whether it changed."""
        code, memory, cubic = self._code, self._memory, self._cubic
        moved = code.variable("moved", False)
        inverse = 1 / length
        for line in code.each(self._lines):
            first = self._terms_at(self._head, line)
            start, end = cubic[first], memory.delay_input[line]
            secant = (end - start) * inverse
            leaving, arriving = cubic[first + 1], memory.delay_slope[line]
            if any(delay.steep for delay in self._structure.delays):
                leaving, arriving = self._limited_slopes(leaving, arriving, secant)
                cubic[first + 1] = leaving
            bend = secant - leaving
            twist = arriving - secant - bend
            square, cube = (bend - twist) * inverse, twist * (inverse * inverse)
            change = abs(square - cubic[first + 2]) + abs(cube - cubic[first + 3]) * length
            moved.set(moved | (change * length * length > 1e-14 * (abs(start) + abs(end))))
            cubic[first + 2], cubic[first + 3] = square, cube
        return moved

    def push(self) -> None:
        """Accept the substep that was tried last, and open a segment at its end."""
        self._head.set(self._head + 1)
        self._start[self._head & self._mask] = self._memory.time[0]
        self._start[(self._head + 1) & self._mask] = math.inf
        for line in self._code.each(self._lines):
            self._cursor[line] = self._trial_cursor[line]
            self._order[self._slot(self._head, line)] = SMOOTH
            if self._varies:
                piece = self._piece[self._slot(self._head - 1, line)]
                self._piece[self._slot(self._head, line)] = piece
            self._open(line)

    def receive_discontinuities(self) -> None:
        """At an event, pass on the discontinuities that are due, and read the outputs after it."""
        code, memory = self._code, self._memory
        for line in code.each(self._lines):
            self._arrived[line] = SMOOTH
            pending, cursor = self._next_discontinuity.at(line), self._cursor.at(line)
            with code.loop():
                code.break_if(self._arrival_time(line) > memory.time[0] + memory.tolerance)
                order = self._order[self._slot(pending, line)]
                self._arrived[line] = code.least(self._arrived[line], order)
                cursor.set(code.greatest(cursor, pending))
                with code.loop():
                    pending.set(code.select(pending < self._head, pending + 1, 0))
                    code.break_if(pending.equals(0) | self._is_discontinuous(pending, line))
            self._read(0, line, cursor, memory.tolerance)

    def record_discontinuities(self) -> None:
        """After an event, restart the open segment, and note the order of its discontinuity."""
        code, memory = self._code, self._memory
        for number, delay in enumerate(self._structure.delays):
            if delay.piece is not None:
                self._arrived[number] = self._order_passed(number, delay.piece)
        for number, delay in enumerate(self._structure.delays):
            order = self._order.at(self._slot(self._head, number))
            least = order.snapshot()
            for cause, integrations in delay.causes:
                caused = code.select(memory.changed[cause].differs(0), integrations, SMOOTH)
                least = code.least(least, caused)
            for other, integrations in delay.lines:
                arrived = self._arrived[other]
                passed_on = code.greatest(arrived + integrations, 0)
                least = code.least(least, code.select(arrived < SMOOTH, passed_on, SMOOTH))
            order.set(least)
        for line in code.each(self._lines):
            self._open(line)
            if self._varies:
                with code.when(self._is_discontinuous(self._head, line)):
                    self._piece[self._slot(self._head, line)] = memory.time[0]
            with code.when(
                self._next_discontinuity[line].equals(0) & self._is_discontinuous(self._head, line)
            ):
                self._next_discontinuity[line] = self._head
            memory.next_event.set(code.least(memory.next_event, self._arrival_time(line)))

    def _order_passed(self, line: int, mode: int) -> Expr:
        """The order of the discontinuity that a varying delay has just crossed, if it has."""
        code, moment, first = self._code, self._moment[line], self._memory.discrete[mode]
        last = self.piece_end(line, first)
        border = code.select(moment - first <= last - moment, first, last)
        order = self._order[self._slot(self._segment_at(line, border), line)]
        return code.select(self._memory.changed[mode].differs(0), order, SMOOTH)

    def _segment_at(self, line: int, moment: Expr) -> Expr:
        return self._code.last_where(
            self._cursor[line], self._head, lambda at: self._start[at & self._mask] <= moment
        )

    def _open(self, line: Operand) -> None:
        first = self._terms_at(self._head, line)
        self._cubic[first] = self._memory.delay_input[line]
        self._cubic[first + 1] = self._memory.delay_slope[line]

    def _read(self, frame: int, line: Operand, place: Variable, shift: Expr) -> None:
        code, memory = self._code, self._memory
        moment = memory.time[frame] - self._delay[line]
        edge = self._edge(moment, shift)
        segment = code.variable("segment", place)
        with code.loop():
            code.break_if(self._start[(segment + 1) & self._mask] > edge)
            segment.set(segment + 1)
        place.set(segment)
        for derivative, value in enumerate(
            self._derivatives(segment, line, moment, memory.readings)
        ):
            memory.delayed[memory.reading_at(frame, line, derivative)] = value

    def _edge(self, moment: Expr, shift: Expr) -> Expr:
        """The time that picks the segment, and so the side of a jump."""
        return moment + shift

    def _derivatives(self, segment: Expr, line: Operand, moment: Expr, count: int) -> list[Expr]:
        age = moment - self._start[segment & self._mask]
        first = self._terms_at(segment, line)
        terms = [self._cubic[first + power] for power in range(TERMS)]
        values = []
        for _ in range(count):
            value = terms[-1]
            for term in reversed(terms[:-1]):
                value = term + age * value
            values.append(value)
            terms = [power * term for power, term in enumerate(terms) if power]
        return values

    def _limited_slopes(self, leaving: Expr, arriving: Expr, secant: Expr) -> tuple[Expr, Expr]:
        """Replace a slope far above the rest of the segment, such as that of sqrt at zero."""
        code = self._code

        def limited(slope: Expr, other: Expr) -> Expr:
            scale = abs(secant) + code.select(code.is_finite(other), abs(other), 0)
            return code.select(abs(slope) <= 8 * scale, slope, secant)

        return limited(leaving, arriving), limited(arriving, leaving)

    def _arrival_time(self, line: Operand) -> Expr:
        pending = self._next_discontinuity[line]
        arrival = self._start[pending & self._mask] + self._delay[line]
        return self._code.select(pending.equals(0), math.inf, arrival)

    def _is_discontinuous(self, segment: Expr, line: Operand) -> Expr:
        return self._order[self._slot(segment, line)] < SMOOTH

    def _slot(self, segment: Expr, line: Operand) -> Expr:
        return (segment & self._mask) * self._lines + line

    def _terms_at(self, segment: Expr, line: Operand) -> Expr:
        return self._slot(segment, line) * TERMS


class GridHistory(History):
    """Simulink's transport delay: straight lines between steps, extended beyond the newest."""

    def record_discontinuities(self) -> None:
        code, memory, cubic = self._code, self._memory, self._cubic
        has_past = self._head > 1
        length = memory.time[0] - self._start[(self._head - 1) & self._mask]
        for line, delay in enumerate(self._structure.delays):
            previous, newest = (self._terms_at(self._head - age, line) for age in (1, 0))
            cubic[newest] = memory.delay_input[line]
            if not delay.is_sampled:
                slope = code.select(has_past, (cubic[newest] - cubic[previous]) / length, 0.0)
                cubic[previous + 1] = cubic[newest + 1] = slope

    def receive_discontinuities(self) -> None:
        for line in self._code.each(self._lines):
            self._read(0, line, self._cursor.at(line), self._memory.tolerance)

    def _edge(self, moment: Expr, shift: Expr) -> Expr:
        tolerance = self._memory.tolerance
        return self._code.select(moment > tolerance, moment + tolerance, -math.inf)
