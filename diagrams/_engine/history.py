"""The past of the delays' inputs: one cubic for each substep, in a ring that all delays share.

Segments are numbered from the start of the run, and segment 0 is the time before it. The newest,
`head`, is open: it has its value and slope at the present time, and is finished by the substep.
A jump in the input falls between two segments, so it stays a jump.
"""

import math

from looplab.diagrams._codegen.builder import Builder, Expr, Operand, Variable
from looplab.diagrams._compiler.echoes import SMOOTH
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
        self._roughness = code.array("segment_roughness", None, "int")  # at the segment's start
        self._mask = code.cell("segment_mask", "int")  # the ring's size, a power of 2, less 1
        self._head = code.cell("head", "int")
        self._delay = code.array("delay", lines)
        self.first_output = code.array("first_output", lines)
        self._shortest_delay = code.cell("shortest_delay")
        self._cursor = code.array("cursor", lines, "int")  # the segment being replayed
        self._probe = code.array("probe", lines, "int")  # the cursor of the substep being tried
        self._echo = code.array("echo", lines, "int")  # the next rough segment; 0 for none
        # For delays that are signals. A piece runs from one rough segment to the next.
        self._varies = any(delay.varies for delay in structure.delays)
        self._piece = code.array("segment_piece", None)  # the time at which its piece began
        self._moment = code.array("moment", lines)  # that was recalled last
        self._read_open = code.cell("read_open", "int")
        self._arrived = code.array("arrived", lines, "int")  # the roughness of the output, now

    def begin(self) -> None:
        """Segment 0 is flat at the first output, and segment 1 begins with a jump at time 0."""
        self._head.set(1)
        for segment, start in enumerate((0.0, 0.0, math.inf)):
            self._start[segment] = start
        for line in self._code.each(self._lines):
            for segment, piece in enumerate((-math.inf, 0.0)):
                slot = segment * self._lines + line
                self._piece[slot], self._roughness[slot] = piece, 0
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
            self._probe[line] = self._cursor[line]

    def reached_into(self, length: Expr) -> Expr:
        """Whether a delay read the open segment in a substep of this length."""
        reached = length > self._shortest_delay + self._memory.tolerance
        return reached | self._read_open.differs(0) if self._varies else reached

    def stays_clear(self, length: Expr) -> Expr:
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
            self._read(frame, line, self._probe.at(line), -self._memory.tolerance)

    def copy_readings(self, source: int, frame: int) -> None:
        memory = self._memory
        for slot in self._code.each(self._lines * memory.readings):
            value = memory.delayed[memory.reading_at(source, 0, 0) + slot]
            memory.delayed[memory.reading_at(frame, 0, 0) + slot] = value

    def straighten(self) -> None:
        """Let the open segment follow its slope, as a first guess for delays that reach into it."""
        if self._varies:
            self._read_open.set(0)
        for line in self._code.each(self._lines):
            first = self._terms_at(self._head, line)
            self._cubic[first + 2] = self._cubic[first + 3] = 0

    def fit(self, length: Expr) -> Expr:
        """Bend the open segment to meet the inputs just observed. Says whether it had to move."""
        code, memory, cubic = self._code, self._memory, self._cubic
        moved = code.variable("moved", False)
        inverse = 1 / length
        for line in code.each(self._lines):
            first = self._terms_at(self._head, line)
            start, end = cubic[first], memory.delay_input[line]
            secant = (end - start) * inverse
            leaving, arriving = cubic[first + 1], memory.delay_slope[line]
            if any(delay.steep for delay in self._structure.delays):
                leaving, arriving = self._tamed(leaving, arriving, secant)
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
            self._cursor[line] = self._probe[line]
            self._roughness[self._slot(self._head, line)] = SMOOTH
            if self._varies:
                piece = self._piece[self._slot(self._head - 1, line)]
                self._piece[self._slot(self._head, line)] = piece
            self._open(line)

    def take_echoes(self) -> None:
        """At an event, pass the echoes that are due and read the outputs just after it."""
        code, memory = self._code, self._memory
        for line in code.each(self._lines):
            self._arrived[line] = SMOOTH
            echo, cursor = self._echo.at(line), self._cursor.at(line)
            with code.loop():
                code.break_if(self._echo_time(line) > memory.time[0] + memory.tolerance)
                roughness = self._roughness[self._slot(echo, line)]
                self._arrived[line] = code.least(self._arrived[line], roughness)
                cursor.set(code.greatest(cursor, echo))
                with code.loop():
                    echo.set(code.select(echo < self._head, echo + 1, 0))
                    code.break_if(echo.equals(0) | self._is_rough(echo, line))
            self._read(0, line, cursor, memory.tolerance)

    def leave_echoes(self) -> None:
        """After an event, restart the open segment from the new inputs and note how rough it is."""
        code, memory = self._code, self._memory
        for number, delay in enumerate(self._structure.delays):
            if delay.piece is not None:
                self._arrived[number] = self._roughness_passed(number, delay.piece)
        for number, delay in enumerate(self._structure.delays):
            roughness = self._roughness.at(self._slot(self._head, number))
            least = roughness.snapshot()
            for cause, smoothing in delay.causes:
                caused = code.select(memory.changed[cause].differs(0), smoothing, SMOOTH)
                least = code.least(least, caused)
            for other, smoothing in delay.lines:
                arrived = self._arrived[other]
                passed_on = code.greatest(arrived + smoothing, 0)
                least = code.least(least, code.select(arrived < SMOOTH, passed_on, SMOOTH))
            roughness.set(least)
        for line in code.each(self._lines):
            self._open(line)
            if self._varies:
                with code.when(self._is_rough(self._head, line)):
                    self._piece[self._slot(self._head, line)] = memory.time[0]
            with code.when(self._echo[line].equals(0) & self._is_rough(self._head, line)):
                self._echo[line] = self._head
            memory.next_event.set(code.least(memory.next_event, self._echo_time(line)))

    def _roughness_passed(self, line: int, mode: int) -> Expr:
        """Of the border between two pieces that a varying delay has just crossed, if it has."""
        code, moment, first = self._code, self._moment[line], self._memory.held[mode]
        last = self.piece_end(line, first)
        border = code.select(moment - first <= last - moment, first, last)
        roughness = self._roughness[self._slot(self._segment_at(line, border), line)]
        return code.select(self._memory.changed[mode].differs(0), roughness, SMOOTH)

    def _segment_at(self, line: int, moment: Expr) -> Expr:
        return self._code.last_where(
            self._cursor[line], self._head, lambda at: self._start[at & self._mask] <= moment
        )

    def _open(self, line: Operand) -> None:
        first = self._terms_at(self._head, line)
        self._cubic[first] = self._memory.delay_input[line]
        self._cubic[first + 1] = self._memory.delay_slope[line]

    def _read(self, frame: int, line: Operand, place: Variable, nudge: Expr) -> None:
        code, memory = self._code, self._memory
        moment = memory.time[frame] - self._delay[line]
        edge = self._edge(moment, nudge)
        segment = code.variable("segment", place)
        with code.loop():
            code.break_if(self._start[(segment + 1) & self._mask] > edge)
            segment.set(segment + 1)
        place.set(segment)
        for derivative, value in enumerate(
            self._derivatives(segment, line, moment, memory.readings)
        ):
            memory.delayed[memory.reading_at(frame, line, derivative)] = value

    def _edge(self, moment: Expr, nudge: Expr) -> Expr:
        """The time that picks the segment, and so the side of a jump."""
        return moment + nudge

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

    def _tamed(self, leaving: Expr, arriving: Expr, secant: Expr) -> tuple[Expr, Expr]:
        """Replace a slope that dwarfs the rest of the segment, as that of a root at zero does."""
        code = self._code

        def tamed(slope: Expr, other: Expr) -> Expr:
            scale = abs(secant) + code.select(code.is_finite(other), abs(other), 0)
            return code.select(abs(slope) <= 8 * scale, slope, secant)

        return tamed(leaving, arriving), tamed(arriving, leaving)

    def _echo_time(self, line: Operand) -> Expr:
        echo = self._echo[line]
        arrival = self._start[echo & self._mask] + self._delay[line]
        return self._code.select(echo.equals(0), math.inf, arrival)

    def _is_rough(self, segment: Expr, line: Operand) -> Expr:
        return self._roughness[self._slot(segment, line)] < SMOOTH

    def _slot(self, segment: Expr, line: Operand) -> Expr:
        return (segment & self._mask) * self._lines + line

    def _terms_at(self, segment: Expr, line: Operand) -> Expr:
        return self._slot(segment, line) * TERMS


class GridHistory(History):
    """Simulink's transport delay: straight lines between steps, extended beyond the newest."""

    def leave_echoes(self) -> None:
        code, memory, cubic = self._code, self._memory, self._cubic
        has_past = self._head > 1
        length = memory.time[0] - self._start[(self._head - 1) & self._mask]
        for line, delay in enumerate(self._structure.delays):
            previous, newest = (self._terms_at(self._head - age, line) for age in (1, 0))
            cubic[newest] = memory.delay_input[line]
            if not delay.is_sampled:
                slope = code.select(has_past, (cubic[newest] - cubic[previous]) / length, 0.0)
                cubic[previous + 1] = cubic[newest + 1] = slope

    def take_echoes(self) -> None:
        for line in self._code.each(self._lines):
            self._read(0, line, self._cursor.at(line), self._memory.tolerance)

    def _edge(self, moment: Expr, nudge: Expr) -> Expr:
        tolerance = self._memory.tolerance
        return self._code.select(moment > tolerance, moment + tolerance, -math.inf)
