"""The job of writing a Simulink model as a scenario file."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from looplab.blocks._core.errors import InputError, listing, quote
from looplab.scenarios._scenario import MODEL_SUFFIXES, WORKSPACE_SUFFIXES, scenario_of
from looplab.scenarios._simulink.translation import Translation, translate
from looplab.scenarios._yaml.save import write_scenario


def import_model(
    model: Path, target: Path, workspace: Sequence[Path], settings: Mapping[str, Any]
) -> Translation:
    """The file is written even if variables are missing, but not after any other error."""
    if target.suffix.lower() in MODEL_SUFFIXES + WORKSPACE_SUFFIXES or target.is_dir():
        raise InputError(f"{target} cannot name a scenario. Give one such as -o {model.stem}.yaml.")
    translation = translate(model, str(model), workspace, settings)
    if translation.unused:
        raise InputError(
            f"{model}: it has no variable {listing(map(quote, translation.unused))}. Here --set "
            "gives variables only: change anything else in the scenario afterwards."
        )
    if not translation.missing:
        scenario_of(translation, model)
    write_scenario(target, translation.text, "Give another name with -o, or remove it.")
    return translation
