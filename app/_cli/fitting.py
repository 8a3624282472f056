"""The commands `fit` and `tune`."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from looplab._cli import terminal
from looplab._cli.flags import (
    NoPlots,
    Out,
    Pdf,
    Plugins,
    Settings,
    assignments,
    default_folder,
    formats,
    load_plugins,
)

if TYPE_CHECKING:
    from looplab._jobs.fit import Fitter
    from looplab._report.summary import Summary


def _text(metavar: str, meaning: str, *names: str) -> Any:
    return Option(*names, metavar=metavar, help=meaning)


def _number(meaning: str, *names: str) -> Any:
    return Option(*names, metavar="X", help=meaning)


def _values(name: str, meaning: str) -> Any:
    return Option(name, metavar="NAME=VALUE", help=meaning)


Text = str | None
Texts = list[str] | None
Number = float | None
Json = Annotated[bool, Option("--json", help="Print JSON, and write files only with --out.")]
Rule = Annotated[
    Text,
    _text(
        "NAME",
        "simc, amigo, lambda, ziegler-nichols, ziegler-nichols-ultimate, cohen-coon or optimised.  "
        "[default: all]",
    ),
]
Controller = Annotated[Text, _text("pi|pid", "The kind of controller.  [default: both]")]
Lambda = Annotated[
    Number, _number("The loop's time constant, for simc and lambda.", "--lambda", "--tau-c")
]
Ms = Annotated[Number, _number("The optimised design's maximum sensitivity.  [default: 1.6]")]
Minimise = Annotated[Text, _text("load|setpoint", "Whose IAE it minimises.  [default: load]")]


def fit(
    data: Annotated[list[str], Argument(help="CSV, text, xlsx, xls or MAT files of one process.")],
    time: Annotated[Text, _text("C", "The time's column: a name, or an index from 0.")] = None,
    input: Annotated[Text, _text("C", "The input's column.")] = None,
    output: Annotated[Text, _text("C", "The output's column.")] = None,
    model: Annotated[
        Text, _text("M", "fopdt, sopdt, ipdt, unstable-fopdt or auto.  [default: the method's own]")
    ] = None,
    method: Annotated[
        Text, _text("M", "One from `looplab list methods`, or all.  [default: output-error]")
    ] = None,
    options: Annotated[Texts, _values("--option", "An option of the method.")] = None,
    u0: Annotated[Number, _number("The input before the record began.")] = None,
    offset: Annotated[Number, _number("The output at rest at u0, if it is known.")] = None,
    step: Annotated[Number, _number("The step's size, where there is no input column.")] = None,
    step_time: Annotated[Number, _number("When that step came.  [default: the first row]")] = None,
    sample_time: Annotated[Number, _number("Time between rows, without a time column.")] = None,
    start: Annotated[Number, _number("The first time to fit.", "--from")] = None,
    end: Annotated[Number, _number("The last time to fit.", "--to")] = None,
    sheet: Annotated[Text, _text("NAME", "A workbook's sheet, or a MAT file's variable.")] = None,
    decimal: Annotated[Text, _text("point|comma", "The decimal mark, if it is unclear.")] = None,
    time_format: Annotated[Text, _text("F", "dmy, mdy, ymd, h:m, m:s, serial or number.")] = None,
    initial: Annotated[
        bool, Option("--initial", help="The process did not start at rest.")
    ] = False,
    drift: Annotated[bool, Option("--drift", help="The output drifts at a steady rate.")] = False,
    robust: Annotated[bool, Option("--robust", help="Give spikes next to no weight.")] = False,
    zero: Annotated[bool, Option("--zero", help="Give the model sopdt a zero.")] = False,
    fix: Annotated[Texts, _values("--fix", "A parameter that is known.")] = None,
    minimum: Annotated[Texts, _values("--min", "A parameter's lower bound.")] = None,
    maximum: Annotated[Texts, _values("--max", "A parameter's upper bound.")] = None,
    validate: Annotated[Text, _text("FILE", "Test the model on this file too.")] = None,
    scenario: Annotated[Text, _text("FILE", "Fit this scenario in place of a model.")] = None,
    free: Annotated[Texts, _text("NAME", "A parameter of the scenario to fit.")] = None,
    drive: Annotated[Text, _text("BLOCK", "Its block that gives way to the input.")] = None,
    compare: Annotated[Texts, _text("SIGNAL[=C]", "Its signal that is the output.")] = None,
    settings: Settings = None,
    then_tune: Annotated[bool, Option("--tune", help="Go on to controller settings.")] = False,
    rule: Rule = None,
    controller: Controller = None,
    closed_loop_time: Lambda = None,
    ms: Ms = None,
    minimise: Minimise = None,
    as_json: Json = False,
    out: Out = None,
    no_plots: NoPlots = False,
    pdf: Pdf = False,
    plugins: Plugins = None,
) -> None:
    """Fit a model to measured data."""
    with terminal.working() as progress:
        from looplab._jobs.fit import MeasuredData, fit_files
        from looplab._report.fit_summary import describe_record
        from looplab.identification._data.measurement import Measurement

        load_plugins(plugins)
        reading: dict[str, Any] = {"sheet": sheet, "decimal": decimal, "time_format": time_format}
        reading |= {"time": time, "input": input, "output": output, "u0": u0, "offset": offset}
        reading |= {"step": step, "step_time": step_time, "sample_time": sample_time}
        measured = MeasuredData(Measurement(file=data, validate=validate, **reading), start, end)
        given: dict[str, Any] = {"initial": initial, "drift": drift, "robust": robust, "zero": zero}
        given["fix"] = assignments(fix, "--fix")
        given["minimum"] = assignments(minimum, "--min")
        given["maximum"] = assignments(maximum, "--max")
        given |= assignments(options, "--option")
        method_options = {name: value for name, value in given.items() if value not in (False, {})}
        scenario_flags = {"free": free, "drive": drive, "compare": compare, "set": settings}
        if scenario is None:
            _refuse_flags(scenario_flags, "goes with --scenario FILE")
            fitter = _method_fitter(method, model, method_options)
        else:
            limits = [method_options.pop(name, {}) for name in ("fix", "minimum", "maximum")]
            others = {"model": model, "method": method, "offset": offset, "tune": then_tune or None}
            _refuse_flags(
                method_options | others, "does not go with --scenario, whose blocks are the model"
            )
            fitter = _grey_box_fitter(scenario, settings, free or [], limits, drive, compare or [])
        goals = rule, controller, closed_loop_time, ms, minimise
        wants_tuning = then_tune or any(goal is not None for goal in goals)
        tuning = _tuning_request(*goals, as_json) if wants_tuning else None
        if out is None and not as_json:
            out = default_folder(Path(data[0]).stem)
        summary = fit_files(measured, fitter, tuning, out, formats(no_plots, pdf), progress)
    if not as_json:
        terminal.show_summary(summary, out)
        return
    first = next(iter(summary.fits.values()))
    for each in (first, *first.others):
        terminal.print_error(f"Fitted {describe_record(each.record)}")
    fits = [fit.to_dict() for fit in summary.fits.values()]
    if tuning is not None:
        fits[0]["tuning"] = _tunings(summary, rule)
    _print_json(fits if len(fitter.calls) > 1 else fits[0], summary)


def tune(
    fits: Annotated[Path | None, Argument(help="A fits.json, or its folder.")] = None,
    gain: Annotated[Number, _number("The process's gain; of an integrator, its slope.")] = None,
    time_constant: Annotated[Number, _number("Its time constant.")] = None,
    delay: Annotated[Number, _number("Its dead time.")] = None,
    time_constant2: Annotated[Number, _number("A second time constant.")] = None,
    damping: Annotated[Number, _number("In place of that, a damping ratio.")] = None,
    lead: Annotated[Number, _number("The time constant of a zero.")] = None,
    model: Annotated[Text, _text("M", "fopdt, sopdt, ipdt or unstable-fopdt.")] = None,
    method: Annotated[Text, _text("M", "Whose fit to take, if the file has several.")] = None,
    rule: Rule = None,
    controller: Controller = None,
    closed_loop_time: Lambda = None,
    ms: Ms = None,
    minimise: Minimise = None,
    as_json: Json = False,
    out: Out = None,
    no_plots: NoPlots = False,
    pdf: Pdf = False,
) -> None:
    """Find PI and PID settings for a fit, or for a model's numbers."""
    with terminal.working() as progress:
        from looplab import InputError
        from looplab._jobs.folder import ResultFolder
        from looplab._jobs.stored_fits import model_from, stored_fit
        from looplab._jobs.tune import tune_process
        from looplab.identification._tuning.design import process_of

        request = _tuning_request(rule, controller, closed_loop_time, ms, minimise, as_json)
        given = {"gain": gain, "time_constant": time_constant, "delay": delay, "lead": lead}
        given |= {"time_constant2": time_constant2, "damping": damping}
        values = {name: value for name, value in given.items() if value is not None}
        fit_warnings, unit = list[str](), ""
        if fits is not None:
            stored, fit_warnings, unit = stored_fit(fits, method)
            model, values = model or stored.name, stored.parameters | values
        elif gain is None or delay is None or (time_constant is None and model != "ipdt"):
            raise InputError(
                "give a fits.json, or --gain, --time-constant and --delay. For an integrator, "
                "give --model ipdt, --gain and --delay."
            )
        kind = model or ("sopdt" if values.keys() & {"time_constant2", "damping"} else "fopdt")
        process = process_of(model_from(kind, values, str(fits or "the flags")))
        if out is None and not as_json:
            out = default_folder(_tuning_name(fits))
        inputs = [fits, fits / "fits.json"] if fits else []
        folder = None if out is None else ResultFolder(out, inputs)
        summary = tune_process(
            process, fit_warnings, unit, request, folder, formats(no_plots, pdf), progress
        )
    if as_json:
        _print_json(_tunings(summary, rule), summary)
    else:
        terminal.show_summary(summary, out)


def _method_fitter(method: str | None, model: str | None, options: dict[str, Any]) -> "Fitter":
    from looplab._jobs.fit import MethodFitter
    from looplab.identification._fitting import DEFAULT_METHOD, check_model
    from looplab.scenarios._format.identify import method_calls
    from looplab.scenarios._format.values import Scope

    calls = method_calls(method or DEFAULT_METHOD, options, Scope())
    return MethodFitter(calls, None if model is None else check_model(model))


def _grey_box_fitter(
    file: str,
    settings: list[str] | None,
    free: list[str],
    limits: list[dict[str, Any]],
    drive: str | None,
    compare: list[str],
) -> "Fitter":
    from looplab import load
    from looplab._jobs.fit import GreyBoxFitter
    from looplab.identification._least_squares.limits import ranges_of
    from looplab.scenarios._format.values import Scope

    names = [name.strip() for text in free for name in text.split(",")]
    ranges = ranges_of(*map(Scope().evaluate, limits))
    return GreyBoxFitter(load(file, assignments(settings, "--set")), names, ranges, drive, compare)


def _tuning_request(
    rule: Text, controller: Text, time: Number, ms: Number, minimise: Any, as_json: bool
) -> Any:
    from looplab._jobs.tune import TuningRequest
    from looplab.identification._tuning.design import Goals

    if as_json and rule is not None:  # one object is printed
        controller = controller or "pi"
    return TuningRequest(rule, controller, Goals(time, ms, minimise))


def _tunings(summary: "Summary", rule: str | None) -> Any:
    from looplab._jobs.tune import tuning_dicts

    tunings = tuning_dicts(summary)
    return tunings if rule is None else tunings[0]


def _tuning_name(fits: Path | None) -> str:
    if fits is None:
        return "tuning"
    named = fits.resolve().parent if fits.name == "fits.json" else fits.resolve()
    return f"{named.name.removesuffix('.json')}-tuning"


def _refuse_flags(flags: dict[str, Any], reason: str) -> None:
    from looplab import InputError

    for name, value in flags.items():
        if value is not None:
            raise InputError(f"--{name} {reason}.")


def _print_json(data: object, summary: "Summary") -> None:
    for warning in summary.warnings:
        terminal.warn(warning)
    terminal.say(json.dumps(data, indent=2))
