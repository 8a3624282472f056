"""Runs the chosen parts of the benchmark, and prints each as it is done."""

import os
import platform
import sys
from dataclasses import replace

import command_line
import tables
import targets
from measuring import measure
from outcomes import Check, RunError
from plan import Results, Section
from targets import Line
from tools import Tool
from workloads import Sweep

_MEGABYTES = 300


def _say(text: str) -> None:
    print(text, end="\n\n", flush=True)


class Report:
    def __init__(self, wanted: list[Tool]) -> None:
        self.versions = {tool: tool.version() for tool in wanted}
        self.tools = [tool for tool in wanted if self.versions[tool]]
        self.results: Results = {}
        self.faults: list[str] = []
        self._lines: list[Line] = []

    def introduce(self) -> None:
        _say(
            f"Python {platform.python_version()} on {platform.system()} {platform.machine()}, "
            f"{os.cpu_count()} cores. Times are the best by the wall clock. Set-up is building "
            "the model and compiling it in a fresh process, without imports."
        )
        rows = [[tool.name, str(self.versions[tool]), tool.settings] for tool in self.tools]
        _say(tables.markdown(["tool", "version", "settings"], rows))
        for tool, version in self.versions.items():
            if version is None:
                missing = "gcc" if tool.package == "c" else "it"
                _say(f"Skipped {tool.name}: {missing} is not installed.")

    def section(self, section: Section) -> None:
        jobs = [job for job in section.jobs if job[0] in self.tools]
        for job in jobs:
            if job in self.results:
                continue
            place = f"{job[0].name}, {section.title}, {job[1]}"
            try:
                self.results[job] = found = measure(*job)
                self._judge(place, found.check)
            except RunError as error:
                self.results[job] = error
                self._fault(f"FAILED: {place}: {error}")
        if jobs:
            _say(f"## {section.title}\n\nThe error is {section.error}.")
            _say(tables.measurements(jobs, self.results))

    def process(self) -> None:
        line = Line(
            "Whole process: `looplab run pi-loop --no-plots` / `import scipy.signal`", "≤", 1
        )
        try:
            ours, theirs, check = command_line.whole_process()
        except RunError as error:
            self._lines.append(replace(line, detail=f"failed: {error}"))
        else:
            self._add_checked(targets.timed(line, ours, theirs), check)

    def memory(self) -> None:
        line = Line(f"Streamed, thinned run of 1e8 steps: peak memory / {_MEGABYTES} MB", "<", 1)
        try:
            peak, seconds, check = command_line.streamed_run()
        except RunError as error:
            self._lines.append(replace(line, detail=f"failed: {error}"))
        else:
            detail = f"{peak:,.0f} MB, in {tables.duration(seconds)}"
            self._add_checked(replace(line, ratio=peak / _MEGABYTES, detail=detail), check)

    def conclude(self, long_sweep: Sweep) -> None:
        if lines := [*targets.lines(self.results, long_sweep), *self._lines]:
            _say(f"## Targets\n\n{targets.table(lines)}{targets.cores_note(self.results)}")
        if self.faults:
            _say("## WRONG OR MISSING ANSWERS")
            _say("\n".join(f"- {fault}" for fault in self.faults))

    def _add_checked(self, line: Line, check: Check) -> None:
        self._judge(line.claim, check)
        self._lines.append(
            replace(line, ratio=None, detail="wrong answer") if check.wrong else line
        )

    def _judge(self, place: str, check: Check) -> None:
        if check.wrong:
            self._fault(f"WRONG: {place}: error {check.error:.1e}, allowed {check.tolerance:.1e}")

    def _fault(self, text: str) -> None:
        self.faults.append(text)
        print(text, file=sys.stderr, flush=True)
