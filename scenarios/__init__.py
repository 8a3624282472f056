"""Scenario files: loading and saving them, and the plug-ins that they may name."""

from looplab.scenarios._file_source import File
from looplab.scenarios._plugins import load_plugin, register
from looplab.scenarios._scenario import Scenario, load
from looplab.scenarios._sweeps.sweep import Sweep
from looplab.scenarios._yaml.save import save

__all__ = ["File", "Scenario", "Sweep", "load", "load_plugin", "register", "save"]
