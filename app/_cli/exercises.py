"""The commands that set and mark coursework."""

from pathlib import Path
from statistics import mean, median
from typing import Annotated

import typer
from typer import Argument, Option

from looplab._cli import terminal
from looplab._cli.flags import Plugins, Settings, assignments, load_plugins

app = typer.Typer(no_args_is_help=True, rich_markup_mode=None, help="Set and mark coursework.")


@app.command("set")
def set_exercise(
    exercise: Annotated[
        str, Argument(help="burn-cox-1 to burn-cox-5, or a scenario with an `exercise` section.")
    ],
    students: Annotated[
        Path, Option(metavar="ROSTER", help="A CSV file or a workbook, with a column `id`.")
    ],
    out: Annotated[Path, Option(metavar="DIR", help="A folder that has no key yet.")],
    seed: Annotated[
        int | None,
        Option(
            metavar="N", min=0, help="Of all the data.  [default: a secret one, kept in the key]"
        ),
    ] = None,
    seed_from: Annotated[
        Path | None,
        Option(metavar="KEY", help="For late joiners: this key's students get their data again."),
    ] = None,
    settings: Settings = None,
    plugins: Plugins = None,
) -> None:
    """Give each student data of their own, and the tutor a key."""
    with terminal.working() as progress:
        from looplab._exercises import setting
        from looplab._report.summary import Table
        from looplab.scenarios._scenario import load_quietly

        load_plugins(plugins)
        scenario = load_quietly(exercise, assignments(settings, "--set"), [])
        key, warnings = setting.set_exercise(scenario, students, out, seed, seed_from, progress)
    terminal.say(f"{key.title}\nSet for {len(key.students):,} student(s).")
    rows = []
    for name, each in key.hidden.items():
        shares = key.shares(name)
        ends = dict.fromkeys(f"{100 * end:.1f} %" for end in (min(shares), max(shares)))
        rows.append([name, f"{each.lower:g} to {each.upper:g}", " to ".join(ends)])
    terminal.show_table(Table(["hidden", "range", "full marks within"], rows), numbers=True)
    for warning in warnings:
        terminal.warn(warning)
    terminal.say(
        f"Hand each student their folder in {out / 'students'}, and keep {out / 'key.json'} to "
        f"yourself.\nFill in {out / 'answers.csv'}, or collect their files in a folder. Then:\n"
        f"  looplab exercise mark {out / 'key.json'} {out / 'answers.csv'} --out marks.csv"
    )


@app.command()
def mark(
    key: Annotated[Path, Argument(help="The key.json that `exercise set` wrote.")],
    answers: Annotated[Path, Argument(help="A table of answers, or a folder of students' files.")],
    out: Annotated[Path, Option(metavar="FILE", help="For the marks.")] = Path("marks.csv"),
) -> None:
    """Mark the answers, and write each student's mark and feedback."""
    with terminal.working():
        from looplab._exercises.marking import mark_exercise
        from looplab.blocks._core.errors import listing

        marks, unmatched, warnings = mark_exercise(key, answers, out)
    numbers = [each.mark for each in marks] or [0]
    terminal.say(
        f"Marked {len(marks):,} student(s): {numbers.count(100):,} with full marks, mean "
        f"{mean(numbers):.1f}, median {median(numbers):g}."
    )
    if lacking := [each.student for each in marks if not each.is_complete]:
        warnings.append(
            f"{len(lacking):,} student(s) lack a whole answer that can be marked: "
            f"{listing(lacking, 8)}. Their feedback says why."
        )
    if unmatched:
        warnings.append(
            f"{len(unmatched):,} row(s) or file(s) belong to no one student, and end the table: "
            f"{listing((repr(each.student) for each in unmatched), 8)}."
        )
    for warning in warnings:
        terminal.warn(warning)
    terminal.say(f"Wrote {out}")
