"""looplab as its users drive it: a YAML file, the public API and default settings."""

import tempfile
from pathlib import Path

import looplab
from drivers import Answer, Run
from looplab.scenarios import Scenario
from scenario_text import scenario_text
from workloads import Chain, Loop, Relay, Sweep, Workload


def load(work: Workload) -> Scenario:
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "workload.yaml")
        file.write_text(scenario_text(work))
        return looplab.load(file)


def _simulation(work: Loop | Chain | Relay) -> Run:
    scenario = load(work)

    def run() -> Answer:
        result = scenario.simulate()
        return result.time, result["y"]

    return run


loop = chain = relay = _simulation


def sweep(work: Sweep) -> Run:
    scenario = load(work)
    return lambda: scenario.sweep(workers=work.threads)["peak"]
