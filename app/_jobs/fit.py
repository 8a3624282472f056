"""The whole job of fitting files, from the data to a folder of results."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from looplab._jobs.folder import FITS, ResultFolder
from looplab._jobs.tune import TuningRequest, add_tuning, write_tuning
from looplab._report.figures import Formats, diagram_image, fit_figure_names, fit_images
from looplab._report.fit_summary import add_fits, with_intervals
from looplab._report.origin import Provenance
from looplab._report.page import Chapter, report_files, write_report
from looplab._report.scenario import scenario_chapters
from looplab._report.summary import Progress, Summary
from looplab.blocks import InputError
from looplab.blocks._core.files import write_json
from looplab.identification import Fit, Record
from looplab.identification._data.measurement import Measurement
from looplab.identification._least_squares.limits import Range
from looplab.identification._methods.grey_box import GREY_BOX
from looplab.identification._tuning.design import process_of
from looplab.scenarios._format.identify import MethodCall
from looplab.scenarios._scenario import Scenario
from looplab.scenarios._study.estimate import Estimation
from looplab.scenarios._study.identify import Fitting


@dataclass(frozen=True)
class MeasuredData:
    """Measured files, and the times to keep of those that are fitted."""

    measurement: Measurement
    start: float | None = None
    end: float | None = None

    def record(self, output: str | None = None) -> Record:
        reader = replace(self.measurement, output=output or self.measurement.output)
        return reader.cropped(reader.read(), self.start, self.end)


@dataclass(frozen=True)
class MethodFitter:
    calls: Sequence[MethodCall]
    model: str | None
    files: Sequence[Path] = ()

    def fit(self, data: MeasuredData, summary: Summary, progress: Progress) -> None:
        record = data.record()
        fitting = Fitting(record, self.calls, self.model, data.measurement.validation(record))
        add_fits(summary, fitting.all(), fitting.left_out)


@dataclass(frozen=True)
class GreyBoxFitter:
    """Each of `compare` is SIGNAL, or SIGNAL=COLUMN."""

    scenario: Scenario
    free: Sequence[str]
    ranges: Mapping[str, Range]
    drive: str | None
    compare: Sequence[str]
    calls: Sequence[MethodCall] = field(default_factory=lambda: [MethodCall(GREY_BOX, {})])

    @property
    def files(self) -> Sequence[Path]:
        return self.scenario._files()

    def fit(self, data: MeasuredData, summary: Summary, progress: Progress) -> None:
        estimation = Estimation(self.scenario._trial(), self.scenario.name, self.drive)
        estimation.progress = lambda share: progress("Fitting", share)
        named = [text.partition("=")[::2] for text in self.compare or [""]]
        if len(named) > 1 and not all(column for _, column in named):
            raise InputError("several signals each need their column: --compare SIGNAL=COLUMN.")
        pairs = [
            pair
            for signal, column in named
            for pair in estimation.pairs(data.record(column), signal)
        ]
        fit: Fit = estimation.fit(pairs, self.free, self.ranges)
        if (other := data.measurement.validation(pairs[0].record)) is not None:
            fit = estimation.validated(fit, pairs[0]._replace(record=other))
        add_fits(summary, {fit.method: fit}, {})


Fitter = MethodFitter | GreyBoxFitter


def fit_files(
    data: MeasuredData,
    fitter: Fitter,
    tuning: TuningRequest | None,
    out: Path | None,
    formats: Formats,
    progress: Progress,
) -> Summary:
    """Without `out`, nothing is written."""
    files = list(map(Path, data.measurement.files))
    folder = None if out is None else ResultFolder(out, [*files, *fitter.files])
    if folder is not None:
        figures = fit_figure_names(fitter.calls, True, data.measurement.validate is not None)
        further = tuning.files(formats) if tuning else []
        folder.check(dict.fromkeys([FITS, *report_files(figures, formats), *further]))
    progress("Fitting", None)
    summary = Summary(f"Fit of {', '.join(Path(file).name for file in data.measurement.file)}")
    fitter.fit(data, summary, progress)
    if tuning is not None:
        fit = next(iter(summary.fits.values()))
        summary.time_unit = fit.record.time_unit
        add_tuning(summary, process_of(fit), tuning, progress)
    if folder is None:
        return summary
    with folder.drafting() as draft:
        write_json(draft / FITS, [fit.to_dict() for fit in summary.fits.values()])
        progress("Drawing", None)
        chapters = write_tuning(draft, summary, formats) if tuning else []
        if formats:
            images = fit_images(fitter.calls, summary.fits, formats, is_measured=True)
            heading = Chapter(summary.title, warnings=summary.warnings)
            fits = Chapter("Identification", (), with_intervals(summary), images)
            seed = None
            if isinstance(fitter, GreyBoxFitter):
                seed, model = fitter.scenario._plan.seed, "The scenario before the fit"
                diagram = diagram_image(fitter.scenario._trial())
                parameters, source = scenario_chapters(fitter.scenario, diagram)
                chapters += [parameters._replace(heading=model), source]
            origin = Provenance("fit", [*files, *fitter.files], seed)
            write_report(draft, [heading, fits, *chapters], origin)
        summary.files = sorted(file.name for file in draft.iterdir())
    summary.warnings += folder.notes
    return summary
