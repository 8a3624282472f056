"""Time looplab against a hand-written C loop and its peers: python benchmarks/speed

It prints Markdown. The exit status is 1 if a tool's answer to a workload is wrong or missing.
A missed target is only printed, since times depend on what else the machine is doing.
"""

import argparse
import sys
from dataclasses import replace
from pathlib import Path

from plan import sections
from report import Report
from tools import LOOPLAB, TOOLS
from workloads import SWEEP

_PARTS = [*sections(SWEEP), "process", "memory"]
_TOOLS = {tool.package: tool for tool in TOOLS}


def _options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python benchmarks/speed", description=__doc__)
    parser.add_argument(
        "--only",
        nargs="+",
        action="extend",
        default=[],
        choices=[*_PARTS, *_TOOLS],
        metavar="NAME",
        help=f"run only these workloads ({', '.join(_PARTS)}) and tools ({', '.join(_TOOLS)})",
    )
    parser.add_argument("--plot", type=Path, metavar="FILE", help="draw error against time here")
    parser.add_argument(
        "--long-sweep",
        type=int,
        default=100_000,
        metavar="GAINS",
        help="the size of the longer sweep that times threads (default: %(default)s)",
    )
    options = parser.parse_args()
    options.parts = [part for part in _PARTS if part in options.only] or _PARTS
    options.tools = [tool for name, tool in _TOOLS.items() if name in options.only] or list(TOOLS)
    if options.plot and "accuracy" not in options.parts:
        parser.error("--plot draws the workload `accuracy`: add it to --only")
    if options.long_sweep <= SWEEP.runs:
        parser.error(f"--long-sweep must be above {SWEEP.runs}")
    return options


def main() -> int:
    options = _options()
    sys.stdout.reconfigure(encoding="utf-8")  # a file on Windows would otherwise refuse "≤"
    long_sweep = replace(SWEEP, runs=options.long_sweep)
    report = Report(options.tools)
    report.introduce()
    for name, section in sections(long_sweep).items():
        if name in options.parts:
            report.section(section)
    if "process" in options.parts and LOOPLAB in report.tools:
        report.process()
    if "memory" in options.parts and LOOPLAB in report.tools:
        report.memory()
    report.conclude(long_sweep)
    if options.plot:
        from plot import draw  # only this needs matplotlib

        draw(report.results, options.plot)
    return 1 if report.faults else 0


if __name__ == "__main__":
    sys.exit(main())
