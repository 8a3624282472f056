"""Rosters and answers as people save them, and the marks."""

import csv
import io
import json
from pathlib import Path

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from looplab import InputError
from looplab._exercises.ids import StudentIndex, as_cell, cleaned, folder_name, identity
from looplab._exercises.roster import read_roster
from looplab._jobs.csv import as_csv

RIGHT = "gain = 2\ntime_constant = 1.25\ndelay = 3"
HEADER = "id,gain,time_constant,delay\n"
FIT = {"method": "area", "parameters": {"gain": 2, "time_constant": 1.25, "delay": 3, "offset": 0}}
AWKWARD = ["..", "../../up", "/etc/x", "a\\b", "CON", "nul.txt", "dot.", "=1+1", "+a", "-7", "@x"]
AWKWARD += ["a;=2", "007", "123456789012345678", "3-4", "Zoë", "%2E%2E", 'a,"b"']


def workbook(*sheets):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    book.save(stream)
    return stream.getvalue()


def put(name, content):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_bytes(content.encode() if isinstance(content, str) else content)


def rows_of(name):
    return list(csv.DictReader(io.StringIO(Path(name).read_text(encoding="utf-8-sig"))))


@pytest.fixture
def mark(cli):
    """Everyone's values are 2, 1.25 and 3, with a tolerance of 0.1."""
    hidden = {
        "gain": {"lower": 1, "upper": 4, "symbol": "K"},
        "time_constant": {"lower": 1, "upper": 4, "symbol": "T", "unit": "s"},
        "delay": {"lower": 1, "upper": 4, "label": "dead time", "unit": "s", "hint": "Count."},
    }
    values = dict(zip(hidden, (2, 1.25, 3), strict=True))
    own = {"values": values, "tolerances": dict.fromkeys(hidden, 0.1), "stderr": {}}
    students = dict.fromkeys(
        ["s001", "007", "12345678", "2"], own | {"folder": "", "data_sha256": ""}
    )
    key = {"format": 1, "looplab": "", "exercise": "", "title": "", "seed": 1}
    put("key.json", json.dumps(key | {"hidden": hidden, "students": students}))

    def run(answers="answers"):
        outcome = cli("exercise", "mark", "key.json", answers, "--out", "marks.csv")
        assert outcome.status == 0, outcome.err
        return {row["id"]: (int(row["mark"]), row["feedback"]) for row in rows_of("marks.csv")}

    return run


@pytest.mark.parametrize(
    "content",
    [
        "id\ns001\n007\nZoë\nTotal: 3\n",
        'Class list\n\nName;Student ID\n;\n"Doe; J";s001\nx; 007\ny;Zoë\n;\n'.encode("cp1252"),
        "Name\t ID \r\na\ts001\r\nb\t007\r\nc\tZoë".encode("utf-16"),
        '\ufeffid,note\ns001,"two\nlines"\n="007","open\nZoë\u200b,\n',
        '"id,name"\n"s001,a"\n"007,b"\n"Zoë,c"',
        workbook(
            [["Notes"]], [["Week 3"], [], [None, "ID"], [None, "s001"], [1, "007"], [2, "Zoë"]]
        ),
    ],
    ids=range(6),
)
def test_a_roster_is_read_as_spreadsheets_save_it(content, folder):
    put("roster", content)
    assert read_roster(Path("roster"), []) == ["s001", "007", "Zoë"]


@pytest.mark.parametrize(
    "text, message",
    [
        ("id\na\nb\na", "roster:4: the id 'a' is on line 2 too"),
        ("id\nab\nAB", "the same to a disk"),
        ("id\nZo\xeb\nZoe\u0308", "the same to a disk"),
        ("id\n7\n007", "the same to a disk"),
        ("id\n" + "x" * 300, "too long"),
        ("id\n", "lists 0 students"),
        ("name\nx", "no column is headed 'id'"),
    ],
)
def test_an_unclear_roster_is_refused(text, message, folder):
    put("roster", text)
    with pytest.raises(InputError, match=message):
        read_roster(Path("roster"), [])


@pytest.mark.slow
@given(st.text("./\\:%=+-@;' \"0aE\xe9", min_size=1, max_size=6).map(cleaned).filter(bool))
def test_any_id_is_one_plain_folder_and_a_cell_that_reads_back(student):
    name, cell = folder_name(student), next(csv.reader([as_csv([as_cell(student)], ())]))[0]
    assert not set(name) & set('/\\:"')
    assert name == name.strip(". ")
    assert not any(piece.lstrip(' "')[:1] in tuple("=+-@") for piece in cell.split(";"))
    assert identity(cell) == identity(student)


@pytest.mark.slow
def test_awkward_ids_stay_in_their_folder_and_survive_a_spreadsheet(cli):
    put("roster.xlsx", workbook([["id"], *([f"'{each}"] for each in AWKWARD)]))
    assert (
        cli("exercise", "set", "burn-cox-1", "--students", "roster.xlsx", "--out", "a/b").status
        == 0
    )
    key = json.loads(Path("a/b/key.json").read_text())["students"]
    assert list(key) == AWKWARD
    assert [each.parent.parent for each in Path().rglob("data.csv")] == [
        Path("a/b/students")
    ] * len(key)
    rows = [["id", "gain", "time_constant", "delay"]]
    for row, each in zip(rows_of("a/b/answers.csv"), key.values(), strict=True):
        assert row["id"][0] not in "=+-@"
        rows.append(
            [float(row["id"]) if row["id"].isdigit() else row["id"], *each["values"].values()]
        )
        put(f"in/{each['folder']}.json", json.dumps(each["values"]))
    put("answers.xlsx", workbook(rows))
    for answers, out in (
        ("answers.xlsx", "marks.csv"),
        ("marks.csv", "again.csv"),
        ("in", "in.csv"),
    ):
        assert cli("exercise", "mark", "a/b", answers, "--out", out).err == ""
        assert [row["mark"] for row in rows_of(out)] == ["100"] * len(key)


@pytest.mark.parametrize(
    "content",
    [
        HEADER + "S001,2,1.25,3\n7,2,1.250,3\n1.23E+07,2,1.25,3,",
        "Week 3\n\nDead time (s);ID;K;Time constant\n3;s001;2,0;1,250\n\n3 s;007;2 ± 0,1;1,25\n"
        "3;1,2345678E+07;2;1,25\n;007;;",
        workbook(
            [["ID", "Gain", "T", "delay"], *([x, 2, 1.25, "3,0"] for x in ("s001", 7, 12345678))]
        ),
    ],
    ids=range(3),
)
def test_a_table_is_read_as_spreadsheets_save_it(content, mark):
    put("answers", content)
    assert [each[0] for each in mark().values()] == [100, 100, 100, 0]


@pytest.mark.parametrize(
    "rows, expected, feedback",
    [
        ("s001,2.09,1.16,3", 100, "Full marks."),
        ("s001,2.15,1.25,3", 83, "gain: 2.15 is 7.5 % too high (full marks for 2 +/- 0.1)."),
        ("s001,-2,1.25,4", 33, "Check its sign."),
        ("s001,2,1.25,4", 66, "33 % too high (full marks for 3 +/- 0.1 s). Count."),
        ("s001,2,1250,3", 66, "Check its unit"),
        ("s001,2,1.25 min,3", 66, "75 is far too high"),
        ("s001,2,1.25 V,3", 66, "'1.25 V' is not in s"),
        ("s001,2,1250 ms,0.05 min.", 100, "Full marks."),
        ("s001,nan,inf,1e999", 0, "'1e999' is not a number"),
        ("s001,1e308,true,", 0, "delay: no value was given"),
        ('s001,"2,1.25,3', 66, "is not a number"),
        ('s001,"=A1;=B1",1.25,3', 66, "'=A1;'=B1' is not a number"),
        ("s001,2,0,1,25,3,0", 0, "more cells than there are headings"),
        ("s001,2,1.25,3\ns001,2,1.25,3", 100, "2 times"),
        ("s001,2,1.25,3\nS001,2.5,1.25,3", 0, "differ: line 2, line 3"),
        ("s001,2\0,1.25,3", 66, "'2?' is not a number"),
        ("s001", 0, "No answer was given"),
    ],
)
def test_a_row_gets_its_mark_and_its_reason_and_spoils_no_other(rows, expected, feedback, mark):
    put("answers", f'{HEADER}{rows}\n007,2,1.25,3\n=who,"2",1,3\n,2,1,3')
    marks = mark()
    assert marks["s001"][0] == expected
    assert feedback in marks["s001"][1]
    assert marks["007"][0] == 100
    assert "no id on the roster" in marks["'=who"][1]
    assert "it has no id" in list(marks.values())[-1][1]


@pytest.mark.parametrize(
    "name, content",
    [
        ("s001.txt", RIGHT),
        (
            "S001 (2).txt",
            "My result:\nK = 2, T = 1,25 s; dead time: 3.0 (rounded)".encode("utf-16"),
        ),
        ("s001.txt", " fopdt  area\n gain  2.0 ± 0.1  1 to 3\n time_constant 1.25\n delay 3\n"),
        ("s001.csv", "gain;time_constant;delay\n2;1,25;3"),
        ("s001.csv", "parameter,value\ngain,2\ntime_constant,1.25\ndelay,3"),
        ("s001.csv", HEADER + "007,1,1,1\ns001,2,1.25,3\n2,,,"),
        ("s001.xlsx", workbook([["K", 2], ["T", 1.25], ["delay", 3]])),
        ("s001.yaml", RIGHT.replace(" =", ":")),
        ("s001.json", "warning: none\n" + json.dumps(FIT, indent=2)),
        ("s001/results/fits.json", json.dumps([FIT])),
        ("s001/007.txt", RIGHT),
        ("Week 2_s001_attempt_2030-01-02-09-30-00_answers.txt", RIGHT),
        ("s001_41_assignsubmission_file_/answers.txt", RIGHT),
        ("mine.txt", f"id: s001\n{RIGHT}"),
        ("S_001.txt", "The values are:\nK = 2.\nT ≈ 1.25 s.\ndelay = 3."),
        (
            "s001.txt",
            " fopdt  gain  time_constant  delay  fit\n"
            " output-error  2.0 ± 0.1  1.25 ± 0.02  3.0 ± 0.1  90 %\n two-point  2  1  2  70 %\n",
        ),
    ],
    ids=range(16),
)
def test_a_students_file_is_found_and_read(name, content, mark):
    put(f"answers/{name}", content)
    put("answers/s001/plot.png", b"\x89PNG\0\0\0")
    put("answers/s001/search.py", "gain = 1")
    put("answers/.DS_Store", b"\0")
    assert [each[0] for each in mark().values()] == [100, 0, 0, 0]


@pytest.mark.parametrize(
    "name, content, reason",
    [
        ("s001.txt", bytes(range(256)), "not a text file"),
        ("s001.txt", b"1" * 5_000_001, "over 5 MB"),
        ("s001.txt", "", "gives none of"),
        ("s001.txt", "gain = 2\ngain = 3", "given as 2 and as 3"),
        ("s001.xlsx", b"PK\x03\x04 cut short", "workbook"),
        ("s001.json", "[" * 100_000, "not valid JSON"),
        ("s001.json", '{"gain": NaN, "delay": [3], "T": true}', "'NaN' is not a number"),
        ("s001.yaml", "gain: !!python/name:os.getcwd", "not allowed"),
    ],
    ids=range(8),
)
def test_a_garbled_file_is_a_row_with_a_reason(name, content, reason, mark):
    put(f"answers/{name}", content)
    put("answers/007.txt", RIGHT)
    put("answers/s001-and-007.txt", RIGHT)
    marks = mark()
    assert (marks["s001"][0], marks["007"][0]) == (0, 100)
    assert reason in marks["s001"][1]
    assert "could be that of 's001', '007'" in marks["s001-and-007"][1]


@pytest.mark.parametrize(
    "name, student",
    [
        ("Week 3_12_attempt_2030-01-02-09-30-00_answers", ["12"]),
        ("ENG_042", ["ENG/042"]),
        ("obrien", ["o'brien"]),
        ("1_2", []),
        ("a12", []),
        ("xy", ["x-y", "x.y"]),
    ],
)
def test_an_id_is_known_without_its_marks_unless_that_leaves_a_doubt(name, student):
    assert (
        StudentIndex(["3", "12", "ENG/042", "o'brien", "a1.2", "x-y", "x.y"]).of_name(name)
        == student
    )


def test_marking_again_replaces_only_its_own_unedited_marks(cli, mark):
    put("answers", HEADER)
    assert mark()["s001"][0] == 0
    put("answers", HEADER + "s001,2,1.25,3")
    assert mark()["s001"][0] == 100
    put("marks.csv", Path("marks.csv").read_text().replace("100", "90"))
    for out in ("marks.csv", "key.json", "answers"):
        before = Path(out).read_bytes()
        assert cli("exercise", "mark", "key.json", "answers", "--out", out).status == 2
        assert Path(out).read_bytes() == before


@pytest.mark.usefixtures("mark")
@pytest.mark.parametrize(
    "old, new, message",
    [
        ('"format": 1', '"format": 2', "Upgrade looplab"),
        ('"gain": 0.1', '"gain": 0', "students.s001.tolerances.gain"),
        ('"gain": 2, ', "", "lacks 'gain'"),
        ("{", "", "no key of an exercise"),
    ],
)
def test_a_damaged_key_is_refused(old, new, message, cli):
    put("key.json", Path("key.json").read_text().replace(old, new))
    put("answers", HEADER)
    outcome = cli("exercise", "mark", "key.json", "answers")
    assert outcome.status == 2
    assert message in outcome.err
