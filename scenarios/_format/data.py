"""The section `data`: a measured file in place of blocks."""

from pathlib import Path
from typing import Any

from looplab.blocks._core.parameters import parameters_of
from looplab.identification._data.measurement import Measurement
from looplab.scenarios._format.identify import Identification, read_identify
from looplab.scenarios._format.keys import Section
from looplab.scenarios._format.reader import Reader

DATA = Section.of(parameters_of(Measurement))


def read_data(
    reader: Reader, top: dict[str, Any], folder: Path
) -> tuple[Measurement | None, Identification | None]:
    """Read `data` together with `identify`, since some keys may stand in either."""
    reader.outputs = dict.fromkeys(("input", "output"), ("out",))
    values = read_identify(reader, top.get("identify", {}))
    if "data" not in top:
        return None, None
    raw = dict(top["data"])
    for key in ("input", "output", "u0"):
        value = values.pop(key, None)
        if value is not None and key in raw:
            reader.report(f"{key!r} is under 'data' too. Give it once.", "identify", key)
        elif value is not None:
            raw[key] = value
    if "offset" in raw and "offset" in values["settings"]:
        reader.report("'offset' is under 'data' too. Give it once.", "identify", "offset")

    def in_folder(file: Any) -> Any:
        return str(folder / file) if isinstance(file, str) else file

    for key in raw.keys() & {"file", "validate"}:
        raw[key] = (
            list(map(in_folder, raw[key])) if isinstance(raw[key], list) else in_folder(raw[key])
        )
    measurement = reader.build(Measurement, DATA, "data", raw)
    return measurement, Identification(**values)
