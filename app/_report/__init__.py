"""The report: one HTML file that needs nothing else."""

from looplab._report.origin import Origin
from looplab._report.page import REPORT, Chapter, report_files, write_report
from looplab._report.scenario import scenario_chapters

__all__ = ["REPORT", "Chapter", "Origin", "report_files", "scenario_chapters", "write_report"]
