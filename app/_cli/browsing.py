"""The commands that show what there is, and hand out copies of it."""

import json
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from looplab._cli import terminal
from looplab._cli.flags import Plugins, load_plugins


def browse(
    topic: Annotated[
        str | None, Argument(help="blocks, methods or scenarios; one by name; or simulink.")
    ] = None,
    markdown: Annotated[
        bool, Option("--markdown", help="Print every detail, as Markdown.")
    ] = False,
    plugins: Plugins = None,
) -> None:
    """Browse the blocks, methods and bundled scenarios."""
    from looplab._report.catalogue import as_markdown, look_up, overviews

    if topic == "simulink":
        _list_mapping(markdown)
        return
    load_plugins(plugins)
    for kind, entries in look_up(topic).items():
        if markdown:
            print(as_markdown(kind.capitalize(), entries), end="")
        elif topic in (None, kind):
            for table in overviews(kind, entries):
                terminal.show_table(table)
        else:
            terminal.show_entry(entries[0])
    if topic is None and not markdown:
        terminal.say("For the details of one: looplab list fopdt")


def _list_mapping(markdown: bool) -> None:
    from looplab._report.catalogue import simulink_markdown, simulink_tables

    if markdown:
        print(simulink_markdown(), end="")
    else:
        for table in simulink_tables():
            terminal.show_table(table)


def new(
    starter: Annotated[
        str | None,
        Argument(
            help="A bundled scenario (see `looplab list scenarios`), `notebook`, or just a file's "
            "name, to start it as a PI loop.  [default: loop.yaml]"
        ),
    ] = None,
    file: Annotated[Path | None, Argument(help="The new file.  [default: STARTER.yaml]")] = None,
    out: Annotated[
        Path | None, Option("--out", "-o", metavar="FILE", help="The same as FILE.")
    ] = None,
    plugins: Plugins = None,
) -> None:
    """Copy a bundled scenario or the notebook, to change it."""
    from looplab._jobs.new import start_file

    load_plugins(plugins)
    path, *schemas = start_file(starter, out or file)
    word = f'"{path}"' if " " in str(path) else path
    if starter == "notebook" or path.suffix.lower() == ".ipynb":
        terminal.say(f"Wrote {path}. It needs: pip install jupyterlab ipywidgets pandas")
        terminal.say(f"Open it with: jupyter lab {word}")
        return
    terminal.say(f"Wrote {path}. Edit it, and then: looplab run {word}")
    for each in schemas:
        terminal.say(f"Wrote {each}, from which editors with YAML support complete and check it.")
    if starter is None:
        terminal.say("For other starters and labs: looplab list scenarios")


def schema(plugins: Plugins = None) -> None:
    """Print the JSON Schema of scenario files."""
    from looplab.scenarios._format.schema import json_schema

    load_plugins(plugins)
    terminal.say(json.dumps(json_schema(), indent=2))
