"""Measured files as people save them, through `looplab fit`."""

import io
import json
import pickle
import re
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xlwt
from hypothesis import given
from hypothesis import strategies as st
from scipy.io import savemat

import looplab
from looplab.identification._data import table
from looplab.identification._data.errors import SourceError
from looplab.identification._data.sources import read_table

TIME = np.arange(100) * 0.5
INPUT = 900 + 200.0 * (TIME >= 5)
OUTPUT = 800 + 300 * -np.expm1(-np.maximum(TIME - 8.2, 0) / 7)
TRUTH = {"gain": 1.5, "time_constant": 7, "delay": 3.2, "offset": 800}
ROWS = np.transpose([TIME, INPUT, OUTPUT]).tolist()


def text(header="time,u,y", columns=(TIME, INPUT, OUTPUT), cell=str, separator=","):
    rows = [separator.join(map(cell, row)) for row in zip(*map(list, columns), strict=True)]
    return "\n".join([header.replace(",", separator), *rows] if header else rows) + "\n"


def grouped(thousands, decimal):
    return lambda x: f"{x:,.9f}".translate({ord(","): thousands, ord("."): decimal})


def stamped(form, header="time,u,y", start="2024-03-14 23:59:40", scale=1, separator=","):
    times = [datetime.fromisoformat(start) + timedelta(seconds=scale * t) for t in TIME]
    return text(header, ([t.strftime(form) for t in times], INPUT, OUTPUT), separator=separator)


def xlsx(**sheets):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(stream)
    return stream.getvalue()


def xls(rows):
    book, stream = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("log")
    for number, row in enumerate(rows):
        for column, value in enumerate(row):
            sheet.write(number, column, value)
    book.save(stream)
    return stream.getvalue()


def mat(**variables):
    savemat(stream := io.BytesIO(), variables, do_compression=True)
    return stream.getvalue()


def newest_first(content):
    header, *rows = content.splitlines(keepends=True)
    return header + "".join(rows[::-1])


@pytest.fixture
def fit(cli):
    def run(content, *flags):
        Path("log.csv").write_bytes(content.encode() if isinstance(content, str) else content)
        status, out, err = cli("fit", "log.csv", "--json", *flags)
        return json.loads(out) if status == 0 else f"exit {status}: {err}"

    return run


NAMED = [["time", "u", "y"], *ROWS]
DATED = [
    NAMED[0],
    *([datetime(2024, 3, 4, 23, 59, 40) + timedelta(0, t), u, y] for t, u, y in ROWS),
]
FORMS = {
    "commas": text(),
    "semicolons": text(separator=";"),
    "tabs": text(separator="\t"),
    "bars": text(separator="|"),
    "spaces": text(separator="   "),
    "aligned": text("  time (s),   u [V],  y [deg C]", cell="{:18.10f}".format, separator=" "),
    "aligned by tabs": text(separator="\t").replace("0\t", "0\t\t"),
    "padded": text(separator=" , "),
    "quoted": text('"time","u","y"', cell='"{}"'.format),
    "each line quoted": re.sub("(.+)", r'"\1"', text()),
    "exponents": text(cell="{:+.12E}".format),
    "decimal commas": text(separator=";").replace(".", ","),
    "decimal commas and tabs": text(separator="\t").replace(".", ","),
    "decimal commas and spaces": text(separator=" ").replace(".", ","),
    "decimal commas in quotes": text(cell=lambda x: f'"{x}"'.replace(".", ",")),
    "thousands commas": text(cell='"{:,.9f}"'.format),
    "thousands points": text(cell=grouped(".", ","), separator=";"),
    "thousands points alone": text(cell=grouped(".", ","), separator=";").replace(",000000000", ""),
    "thousands spaces": text(cell=grouped(" ", ","), separator="\t"),
    "thousands no-break spaces": text(cell=grouped("\u202f", ","), separator=";"),
    "thousands apostrophes": text(cell=grouped("'", "."), separator=";"),
    "units in the cells": text(
        columns=(TIME, [f"{u}%" for u in INPUT], [f"{y} °C" for y in OUTPUT])
    ),
    "utf-8 with a mark": text().replace("\n", "\r\n").encode("utf-8-sig"),
    "doubled line ends": text().replace("\n", "\r\r\n"),
    "old line ends": text().replace("\n", "\r"),
    "utf-16": text().encode("utf-16"),
    "utf-16 without a mark": text().encode("utf-16-be"),
    "cp1252": text('"Time (s)","U","y [°C]"').encode("cp1252"),
    "cp1251": ("Опыт 3\n" + text()).encode("cp1251"),
    "shift-jis": ("ステップ応答\n" + text()).encode("shift-jis"),
    "zeros after a power cut": text().encode() + bytes(500),
    "title": "Step test of rig 3, second run\n\n" + text(),
    "comments": "# rig 3\n% by hand\n" + text().replace("\n5.0", "\n# step\n#4.7,1,2\n5.0"),
    "commented header": "# rig 3\n# " + text(),
    "commented header and spaces": "# a step test\n# " + text(separator=" "),
    "separator line": "sep=;\n" + text(separator=";"),
    "preamble": "Model,DS1054\nInterval,0.5\nRange,-10,10\nDate,2024-03-04\n\n" + text(),
    "long preamble": "".join(f"Setting {k}: {k * 0.1:.1f}, on\n" for k in range(150)) + text(),
    "row names of R": '"time" "u" "y"\n'
    + text("", (range(1, 101), TIME, INPUT, OUTPUT), separator=" "),
    "footer": text() + "\nEnd of data\n",
    "units": text("time,u,y\ns,V,°C"),
    "units in brackets": text("time,u,y\n[sec],[l/min],[fathoms]"),
    "no units": text("time,u,y\n-,-,-"),
    "groups above the names": text("clock,signals,signals\ntime,u,y"),
    "names, units and kinds": text("time,u,y\ns,V,V\nSmp,Avg,Avg"),
    "rule under the names": text("time,u,y\n-----,---,---", separator="  "),
    "line break in a name": text('"time\n(s)",u,y'),
    "names in capitals": text(" TIME , U,Y "),
    "names of a PLC": text("Time,CV,PV,SP", (TIME, INPUT, OUTPUT, 0 * TIME)),
    "other order": text("y,time,u", (OUTPUT, TIME, INPUT)),
    "row numbers": text(",time,u,y", (range(100), TIME, INPUT, OUTPUT)),
    "a column of words": text("time,u,y,note", (TIME, INPUT, OUTPUT, ["run 7 of 9"] * 100)),
    "row numbers and words": text(
        ",time,mode,u,y", (range(100), TIME, ["MAN"] * 100, INPUT, OUTPUT)
    ),
    "row numbers, tabs and an empty column": text(
        ",time,u,y,note", (range(100), TIME, INPUT, OUTPUT, [""] * 100), separator="\t"
    ),
    "a printed frame": pd.DataFrame(ROWS, columns=["t", "u", "y"]).to_string(float_format=str),
    "a time for each signal": text("time,u,time,y", (TIME, INPUT, TIME, OUTPUT)),
    "labels": "booting\n" + "".join(f"t:{t},u:{u},y:{y}\n" for t, u, y in ROWS),
    "labels and spaces": "".join(f"t = {t}  u = {u}  y = {y}\n" for t, u, y in ROWS),
    "a serial monitor": re.sub("(?m)^(.*?),", r"\1 -> ", stamped("%H:%M:%S.%f", "23:59:39,u,y")),
    "a longer header": text("time,u,y,P,I,D"),
    "empty rows": text().replace("\n5.0", "\n\n,,\n  \n5.0") + ",,\n\n",
    "trailing separators": text().replace("\n", ",\n"),
    "trailing separators below the header": "time,u,y\n" + text("").replace("\n", ",\n"),
    "newest first": newest_first(text()),
    "rows logged twice": re.sub(r"(\d.*\n)", r"\1\1", text()),
    "one row logged twice": re.sub(r"\n(9\.0.*)", r"\n\1\n\1", text()),
    "iso": stamped("%Y-%m-%dT%H:%M:%S.%f"),
    "iso with a zone": stamped("%Y-%m-%d %H:%M:%S.%f+01:00"),
    "compact": stamped("%Y%m%dT%H%M%S.%fZ"),
    "day first": stamped("%d/%m/%Y %H:%M:%S.%f"),
    "month first": stamped("%m/%d/%Y %I:%M:%S.%f %p"),
    "points": stamped("%d.%m.%Y %H:%M:%S,%f", start="2024-03-04 23:59:40", separator=";"),
    "month's name": stamped("%d-%b-%Y %H:%M:%S.%f", start="2023-12-31 23:59:40"),
    "weekday": stamped("%a %b %d %H:%M:%S.%f %Y"),
    "one unclear day": stamped("%d/%m/%y %H:%M:%S.%f", start="2024-03-04 10:00:00"),
    "date and time apart": stamped("%d/%m/%Y,%H:%M:%S.%f", "Date,Time,u,y"),
    "stamps and spaces": stamped("%Y-%m-%d %H:%M:%S.%f", separator=" "),
    "clock across midnight": stamped("%H:%M:%S.%f"),
    "clock across noon": stamped("%I:%M:%S.%f", start="2024-03-04 12:59:40"),
    "newest first across midnight": newest_first(stamped("%H:%M:%S.%f")),
    "digits alone": stamped("%Y%m%d%H%M%S.%f"),
    "milliseconds apart": stamped("%d/%m/%Y,%H:%M:%S,%f", "Date,Time,Millitm,u,y").replace(
        "00000,", "00,"
    ),
    "milliseconds after a semicolon": stamped("%H:%M:%S;%f").replace("00000,", "00,"),
    "a PLC's literal": stamped("DT#%Y-%m-%d-%H:%M:%S.%f"),
    "spanish": stamped("%d/%m/%Y %I:%M:%S.%f %p", separator=";")
    .replace("PM", "p. m.")
    .replace("AM", "a. m."),
    "japanese": stamped("%Y年%m月%d日 %p%I:%M:%S.%f").replace("PM", "午後").replace("AM", "午前"),
    "the end of summer time": re.sub(
        r" 03(:\S+) CEST", r" 02\1 CET", stamped("%F %T.%f CEST", start="2024-10-27 02:59:40")
    ),
    "minutes and seconds": stamped("%M:%S.%f"),
    "xlsx": xlsx(log=NAMED),
    "xlsx with notes": xlsx(
        notes=[["Rig 3"]], log=[["Test"], [], NAMED[0], ["s", "V", "V"], *ROWS]
    ),
    "xlsx with dates": xlsx(log=DATED),
    "xlsx with text": xlsx(log=[[str(x).replace(".", ",") for x in row] for row in NAMED]),
    "xlsx in one column": xlsx(log=[[line] for line in text().splitlines()]),
    "xls": xls(NAMED),
    "mat": mat(t=TIME, u=INPUT[:, None], y=OUTPUT, gain=3, note="rig"),
    "mat with a structure": mat(
        scope={
            "time": TIME,
            "signals": [{"values": INPUT, "label": "u"}, {"values": OUTPUT, "label": "y"}],
        }
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("form", FORMS)
def test_the_form_of_a_file_changes_nothing(fit, form):
    result = fit(FORMS[form])
    assert result["parameters"] == pytest.approx(TRUTH)
    assert (result["rows"], result["warnings"]) == (100, [])


@pytest.mark.parametrize("form", ["preamble", "points", "newest first", "xlsx with dates", "mat"])
def test_scenarios_read_as_the_command_does(load, form):
    Path("log").write_bytes(FORMS[form].encode() if isinstance(FORMS[form], str) else FORMS[form])
    assert load("data: {file: log}").identify()[0].parameters == pytest.approx(TRUTH)
    played = load(
        "solver: {step: 0.5, stop: 49.5}\nblocks: {y: {type: file, file: log, column: y}}"
    )
    assert played.simulate()["y"] == pytest.approx(OUTPUT)


def without(line, cells):
    return re.sub(rf"\n{line},.*", "\n" + cells, text())


LOSSES = {
    "empty output": (without(9.0, "9.0,1100,"), 99, "no number in 'y': line 20"),
    "no output at the step": (without(5.0, "5.0,1100,NaN"), 99, "line 12"),
    "overload": (without(9.0, "9.0,1100,9.9e37"), 99, "line 20"),
    "error cell": (without(9.0, "#N/A,1100,0"), 99, "no time in 'time': line 20"),
    "word": (without(9.0, "9.0,oops,0"), 99, "no number in 'u': line 20"),
    "spoilt first row": (without(0.0, "0.0,900,about 800"), 99, "line 2"),
    "short row": (without(9.0, "9.0,0"), 99, "line 20"),
    "long row": (without(9.0, "9.0,1,100,0"), 99, "line 20"),
    "header again": (text().replace("\n9.0", "\ntime,u,y\n9.0"), 100, "line 20"),
    "messages": (text().replace("\n2.0", "\npump on\nall is well\n2.0"), 100, "line 6, 7"),
    "table above": ("gains,of,channels\n1,1,10\n1,1,10\n" + text(), 100, "line 2, 3"),
    "many settings of each channel": (
        "".join(f"Range {k},1,{k},2\n" for k in range(7))
        + text("note,time,u,y", ([""] * 100, TIME, INPUT, OUTPUT)),
        100,
        "stand apart from the data: line 1, 2",
    ),
    "total": (text() + "Total,1e5,1e5\n", 100, "line 102"),
    "cut off": (text() + "50.0,11", 100, "line 102"),
    "input only as it changes": (
        text(columns=(TIME, np.where(np.diff(INPUT, prepend=0), INPUT.astype(str), ""), OUTPUT)),
        100,
        "keep its last value",
    ),
    "slower output": (
        text(columns=(TIME, INPUT, np.where(np.arange(100) % 3, "", OUTPUT.astype(str)))),
        34,
        "left out 66 row(s)",
    ),
    "coarse stamps": (stamped("%H:%M:%S"), 100, "spread evenly"),
    "unclear day at midnight": (
        stamped("%m/%d/%Y %H:%M:%S.%f", start="2024-03-04 23:59:40"),
        100,
        "--time-format mdy or",
    ),
    "serial dates": (
        text("Date,u,y", (45355.9 + TIME / 86400, INPUT, OUTPUT)),
        100,
        "--time-format",
    ),
    "a clock without colons": (stamped("%H%M%S.%f"), 100, "--time-format number"),
    "a row for each cell": (
        "t,u,y\n" + "".join(f"{t},,{y}\n{t},{u},\n" for t, u, y in ROWS),
        100,
        "keep its last value",
    ),
    "thousands by another column": (
        text(
            columns=(
                [f"{t}".replace(".", ",") for t in TIME],
                np.where(TIME < 5, "1.000", "1.200"),
                [f"{y}".replace(".", ",") for y in OUTPUT],
            ),
            separator=";",
        ),
        100,
        "'1.000' to stand between thousands. If not, give --decimal point",
    ),
    "no header": (text(""), 100, "took 'column 1' as the input"),
    "other names": (text("Zeit,Temp,Ventil", (TIME, OUTPUT, INPUT)), 100, "'Ventil' as the input"),
    "an overloaded channel": (
        text("time,a,b,c", (TIME, INPUT, OUTPUT, ["9.9e37"] * 100)),
        100,
        "took 'b' as the output",
    ),
    "numbered columns": (text("0,1,2"), 100, "took '2' as the output"),
    "numbered channels": (text("x-axis,1,2\nsecond,Volt,Volt"), 100, "took '1' as the input"),
    "settings beside the data": ("Points,100," + text("").replace("\n", "\n,,"), 100, "'column 2'"),
    "a lone matrix": (mat(data=np.transpose(ROWS)), 100, "took 'column 0' as the time"),
}


@pytest.mark.slow
@pytest.mark.parametrize("form", LOSSES)
def test_what_is_lost_or_guessed_is_said(fit, form):
    content, rows, words = LOSSES[form]
    result = fit(content)
    assert result["parameters"] == pytest.approx(TRUTH)
    assert result["rows"] == rows
    assert words in " ".join(result["warnings"])


@pytest.mark.slow
@given(st.integers(0, 2**32))
def test_any_mixture_of_forms_gives_the_same_numbers(tmp_path_factory, seed):
    rng = np.random.default_rng(seed)
    rows, digits = rng.integers(8, 300), rng.integers(4, 8)
    time = np.cumsum(rng.uniform(0.5, 2, rows)) * 10.0 ** rng.integers(-2, 4)
    columns = np.round(
        [time, *(rng.normal(size=(2, rows)) * 10 ** rng.uniform(-1, 6, (2, 1)))], digits
    )
    separator, quote = rng.choice(list(",;\t ")), rng.choice(["", '"'])
    marks = [("", "."), (",", "."), ("", ","), (".", ","), ("\xa0", ",")][rng.integers(5)]
    quote = '"' if separator in marks else quote

    def cell(x):
        return quote + f"{x:,.{digits}f}".translate(dict(zip(b",.", marks, strict=True))) + quote

    header = "Time,U,Y" + rng.choice(["", "\nms,V,°C"])
    content = text(header, columns[:, :: rng.choice([1, -1])], cell, separator)
    content = rng.choice(["", "Run 4 of 2024\n\n", "# rate: 10 Hz\n"]) + content
    file = tmp_path_factory.mktemp("forms") / "log.txt"
    file.write_text(
        content, rng.choice(["utf-8", "utf-16", "cp1252"]), newline=rng.choice(["\n", "\r\n"])
    )
    record = looplab.read_record(file)
    assert np.array([record.time, record.input, record.output]) == pytest.approx(columns, rel=1e-14)


FRAME = pd.DataFrame({"time": TIME, "u": INPUT, "y": OUTPUT})
CLOCK = pd.Timestamp("2024-03-04 23:59:40") + pd.to_timedelta(TIME, "s")


@pytest.mark.parametrize(
    "arguments, named",
    [
        ([FRAME], {}),
        ([FRAME[::-1]], {}),
        ([FRAME.set_index("time")], {}),
        ([FRAME.assign(time=CLOCK)], {}),
        ([FRAME.assign(time=CLOCK.tz_localize("UTC"))], {}),
        ([FRAME.assign(time=CLOCK - CLOCK[0])], {}),
        ([FRAME.astype(str)], {}),
        ([FRAME.assign(run=1).set_index(["run", "time"])], {}),
        ([FRAME.to_dict("records")], {}),
        ([FRAME.to_records(index=False)], {}),
        ([FRAME.to_dict("list")], {}),
        ([FRAME.rename(columns={"u": "Q1", "y": "T1"}), "Q1", "T1"], {}),
        ([], {"data": np.array(ROWS), "time": 0, "input": 1, "output": 2}),
        ([CLOCK, FRAME["u"], FRAME["y"].astype("Float64")], {}),
        ([TIME[::-1], INPUT[::-1], OUTPUT[::-1]], {}),
    ],
)
def test_arrays_and_frames_go_through_the_same_reader(arguments, named):
    assert looplab.fit(*arguments, **named).parameters == pytest.approx(TRUTH)


def test_a_gap_in_an_array_is_left_out():
    with pytest.warns(looplab.LooplabWarning, match="index 18"):
        fit = looplab.fit(TIME, INPUT, np.where(TIME == 9, np.nan, OUTPUT))
    assert fit.parameters == pytest.approx(TRUTH)


def test_the_account_is_always_printed(cli):
    content = newest_first(text("time_ms;u;y", separator=";").replace(".", ","))
    Path("log.csv").write_text("Rig 3\n" + content)
    for printed in (cli("fit", "log.csv", "--no-plots").out, cli("fit", "log.csv", "--json").err):
        assert "'y' against 'u', over 'time_ms' in ms: 100 rows of log.csv" in printed
        for words in ("Passed over 1 line", "Commas", "reversed", "from 900 to 1100 at 5."):
            assert words in printed


def test_columns_by_name_loose_name_and_index(fit):
    content = text("n,Zeit,Q,T,t", (TIME * 2, TIME, INPUT, OUTPUT, -OUTPUT))
    flags = ["--time", " zeit", "--input", "2", "--output"]
    assert fit(content, *flags, "T")["parameters"] == pytest.approx(TRUTH)
    assert fit(content, *flags, "t")["parameters"]["gain"] == pytest.approx(-1.5)


def test_a_rising_temperature_is_not_taken_for_the_time(fit):
    result = fit(text("Q,T", (INPUT, OUTPUT)), "--sample-time", 0.5)
    assert result["parameters"] == pytest.approx(TRUTH)
    assert fit(text("Q,T", (INPUT, OUTPUT)))["data"]["time_unit"] == "rows"


def test_without_a_time_column(fit):
    content = text("u,y", (INPUT, OUTPUT))
    assert fit(content, "--sample-time", 0.5)["parameters"] == pytest.approx(TRUTH)
    in_rows = fit(content)
    assert in_rows["parameters"]["delay"] == pytest.approx(6.4)
    assert "--sample-time" in in_rows["warnings"][0]


@pytest.mark.parametrize(
    "flags, delay",
    [([], 8.2), (["--step-time", 5.1], 3.1), (["--step-time", -4], 12.2), (["--from", 5], 3.2)],
)
def test_without_an_input_column(fit, flags, delay):
    result = fit(text("time,y", (TIME, OUTPUT)), "--step", 200, *flags)
    assert result["parameters"] == pytest.approx(TRUTH | {"delay": delay})


def test_a_column_that_counts_rows_is_no_clock(fit):
    result = fit(text("X,u,y\nSequence,Volt,Volt", (range(100), INPUT, OUTPUT)), "--time", "X")
    assert "--sample-time" in result["warnings"][0]


@pytest.mark.parametrize(
    "time", [[0, 10, 20, 30, 40, 50, 100, 150, 200, 250, 300], np.arange(12) * 50, TIME / 100]
)
def test_round_times_are_no_clock(time):
    record = looplab.read_record({"t": time, "u": np.sign(time), "y": np.sqrt(time)})
    assert record.time == pytest.approx(time)


@pytest.mark.parametrize("overlap", [0, 1, 10])
def test_files_are_joined_across_midnight_and_where_they_overlap(folder, overlap):
    header, *rows = stamped("%H:%M:%S.%f").splitlines(keepends=True)
    Path("a.csv").write_text(header + "".join(rows[: 40 + overlap]))
    Path("b.csv").write_text(header + "".join(rows[40:]))
    record = looplab.read_record("b.csv", "a.csv")
    assert pytest.approx(np.array(ROWS)) == np.array([record.time, record.input, record.output]).T


def test_a_lone_output_is_the_response_to_a_unit_step(fit):
    result = fit(text("y", [OUTPUT]).replace(".", ","), "--sample-time", 0.5)
    assert result["parameters"] == pytest.approx(TRUTH | {"gain": 300, "delay": 8.2})
    assert "--step" in result["warnings"][0]


DAYS = stamped("%d/%m/%Y", start="2024-01-01", scale=2 * 86400).splitlines(keepends=True)


@pytest.mark.slow
@pytest.mark.parametrize(
    "content, words, flags, name, value",
    [
        (stamped("%H:%M", scale=120), "h:m or", ["--time-format", "h:m"], "delay", 384),
        (stamped("%M:%S", scale=2), "m:s", ["--time-format", "m:s"], "delay", 6.4),
        (
            stamped("%M.%S", start="2024-03-14", scale=2),
            "59 to 00",
            ["--time-format", "m:s"],
            "delay",
            6.4,
        ),
        ("".join(DAYS[:13]), "dmy or", ["--time-format", "dmy", "--step", 1], "offset", None),
        (
            text(
                "t,u,y",
                (range(100), np.where(TIME < 5, "1,000", "1,500"), OUTPUT.astype(int)),
                separator=";",
            ),
            "'1,000'",
            ["--decimal", "comma"],
            "gain",
            600,
        ),
        (
            text(
                "t,u,y",
                (range(100), np.where(TIME < 5, "900", "1.100"), OUTPUT.astype(int)),
                separator=";",
            ),
            "'1.100'",
            ["--decimal", "comma"],
            "gain",
            1.5,
        ),
        (xlsx(a=NAMED[:50], b=NAMED), "'a', 'b'", ["--sheet", "b"], "gain", 1.5),
        (mat(a=ROWS[:50], b=ROWS), "'a', 'b'", ["--sheet", "b"], "gain", 1.5),
        (
            text("t,u,a,b", (TIME, INPUT, OUTPUT, -OUTPUT)),
            "'a', 'b'",
            ["--output", "b"],
            "gain",
            -1.5,
        ),
        (text("t,Q,T", (TIME, 0 * TIME + 200, OUTPUT)), "throughout", ["--u0", 0], "gain", 1.5),
    ],
    ids=[
        "hours",
        "minutes",
        "no colons",
        "days",
        "comma",
        "point",
        "sheets",
        "matrices",
        "outputs",
        "u0",
    ],
)
def test_what_is_ambiguous_is_refused_with_the_flag(fit, content, words, flags, name, value):
    message = fit(content)
    assert (message[:6], words in message, flags[0] in message) == ("exit 2", True, True)
    if value is not None:
        assert fit(content, *flags)["parameters"][name] == pytest.approx(value, rel=0.01)


def test_the_order_of_a_date_can_be_given(folder):
    Path("log.csv").write_text("".join(DAYS[:13]))
    days = [
        looplab.read_record("log.csv", time_format=order).time[1] / 86400
        for order in ("dmy", "mdy")
    ]
    assert days == [1, 31]


@pytest.mark.parametrize(
    "content, flags, words",
    [
        ("", [], "no data"),
        ("time,u,y\n", [], "no data"),
        ("time,u,y\n0,1,2\n", [], "needs 6"),
        (b"\x89PNG\x00\x00" + bytes(range(256)), [], "not a text file"),
        (FORMS["xlsx"][:3000], [], "cannot be read as a workbook"),
        (FORMS["xls"][:3000], [], "cannot be read as a workbook"),
        (FORMS["mat"][:300], [], "MAT file cannot be read"),
        (b"MATLAB 7.3 MAT-file" + bytes(600), [], "'-v7'"),
        (mat(note="rig"), [], "no vectors"),
        (text().replace(",1100.0,", ",high,"), [], "'u' has 'high'"),
        (text().replace(".", ","), [], "need decimal points"),
        (text(cell="{:,}".format), [], "between thousands"),
        (text().replace("\n1.0,", "\n0.1,"), [], "log.csv:4: the time falls"),
        (text() + text(""), [], "log.csv:102: the time falls"),
        (
            text("t,a,b,c", (TIME, 0 * TIME + 5, OUTPUT, OUTPUT / 2)),
            [],
            "--input COLUMN and --output",
        ),
        (text("t,u,y").replace("\n1.0,", "\n0.1,"), [], "log.csv:4: the time falls"),
        (stamped("%T.%f").replace(":41.0", ":39.0"), [], "falls from '23:59:40.500000' to"),
        (stamped("day %j at %H%M%S"), [], "where a time should be"),
        ("\n".join(",".join(map(str, each)) for each in (TIME, OUTPUT)), [], "a row for each time"),
        ("tag,t,value\n" + "".join(f"OP,{t},{u}\nPV,{t},{y}\n" for t, u, y in ROWS), [], "turns"),
        ("<html><table><tr><td>1</td>", [], "HTML"),
        (text(), ["--step", "1", "--step-time", "90"], "after the last row"),
        (text("t,valve", (TIME, INPUT)), [], "as an input has"),
        (text(), ["--output", "yy"], "no column 'yy'"),
        (text(), ["--input", "y", "--output", "y"], "given twice"),
        (text("time,a,a"), ["--input", "a"], "all called 'a'"),
        (text(), ["--input", "u", "--step", "1"], "not both"),
        (text(), ["--sample-time", "0"], "above 0"),
        (text(), ["--u0", "nan"], "finite"),
        (text(), ["--sheet", "a"], "only a workbook"),
        (text(), ["--from", "60"], "run from 0 to 49.5"),
        (text(), ["--method", "twopoint"], "Did you mean 'two-point'"),
        (text(), ["--model", "fopdtt"], "Did you mean 'fopdt'"),
        (text(), ["--option", "a=1"], "no option 'a'"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 40 else "",
)
def test_faults_get_a_place_and_a_remedy(fit, content, flags, words):
    message = fit(content, *flags)
    assert str(message).startswith("exit 2")
    assert words in message


def test_too_large_a_file_is_refused_unread(cli, fit):
    with Path("huge.csv").open("wb") as stream:
        stream.truncate(table.MAX_BYTES + 1)
    assert "over 200 MB" in cli("fit", "huge.csv").err
    assert "the limit is 5,000,000" in fit("1\n" * (table.MAX_ROWS + 2))
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1048576"] = 1
    book.save("far.xlsx")
    assert "the limit is" in cli("fit", "far.xlsx").err


def test_a_caller_chooses_how_messages_spell_a_setting(tmp_path):
    (file := tmp_path / "a --b.csv").write_text("t;y\n" + "1;1,250\n" * 10)
    for spell, words in [(table.as_flag, "--decimal point"), (repr, "'decimal' point")]:
        with pytest.raises(looplab.InputError, match=f"a --b.csv: .* Give {words}"):
            read_table(file, spell=spell).values(1)


def test_an_error_keeps_its_source_and_its_reason_apart(tmp_path):
    with pytest.raises(SourceError) as caught:
        read_table(tmp_path)
    error = pickle.loads(pickle.dumps(caught.value))
    assert (error.source, error.reason) == (
        str(tmp_path),
        "this is a folder or a device. Name a file.",
    )
    assert str(error) == f"{tmp_path}: {error.reason}"
