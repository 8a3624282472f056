"""Sweeps on real worker processes, which these tests start on the loopback interface."""

import gc
import os
import signal
import socket
from pathlib import Path

import pytest

import looplab
from looplab.scenarios._sweeps import cluster as _cluster

distributed = pytest.importorskip("distributed")

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore:.* runs failed")]

STUDY = """\
parameters: {K: 2, T: 1}
solver: {step: 0.05, stop: 10}
blocks:
  u: {type: step, time: 1}
  x: {type: fopdt, gain: K, time_constant: T, delay: 0.5, in: u}
  n: {type: noise, power: 1e-5, sample_time: 0.05}
  y: {type: sum, in: [x, n]}
sweep:
  draw: {K: {type: normal, mean: 2, std: 0.2}}
  vary: {T: [1, -1, 0.5]}
  repeat: 40
  measure: {peak: max(y)}
"""
FITTED = {"identify": {"input": "u", "output": "y", "methods": ["two-point"]}, "sweep.measure": {}}


def new_cluster(workers):
    return distributed.LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        worker_dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
        silence_logs=50,
    )


@pytest.fixture(scope="module")
def client():
    with new_cluster(2) as cluster, distributed.Client(cluster) as client:
        yield client
    gc.collect()


def test_a_cluster_gives_the_numbers_of_this_machine(assert_same, load, client):
    scenario = load(STUDY)
    assert_same(scenario.sweep(client=client, width=4), scenario.sweep())
    assert all(client.run(lambda: bool(_cluster._runners)).values())


def test_the_command_with_a_plug_in_and_a_data_file(cli, client):
    Path("twice.py").write_text(
        "from dataclasses import dataclass\nfrom looplab.blocks import Block\n"
        "@dataclass(frozen=True)\nclass Twice(Block):\n"
        "    def output(self, x, u):\n        return 2 * u\n"
    )
    Path("u.csv").write_text("time,u\n0,0\n1,1\n10,1\n")
    blocks = "{type: twice, in: f}\n  f: {type: file, file: u.csv}"
    Path("s.yaml").write_text(STUDY.replace("{type: step, time: 1}", blocks))
    common = ("run", "s.yaml", "--no-plots", "--plugin", "twice.py")
    far = cli(*common, "--out", "far", "--scheduler", client.scheduler.address)
    assert far.status == 0, far.err
    assert cli(*common, "--out", "near").status == 0
    assert Path("far/runs.csv").read_bytes() == Path("near/runs.csv").read_bytes()


def test_a_block_that_workers_cannot_know_gets_a_message(load, client):
    looplab.register(type("Mine", (looplab.blocks.Step,), {}))
    with pytest.raises(looplab.InputError, match="a worker cannot read the scenario"):
        load(STUDY.replace("type: step", "type: mine")).sweep(client=client)


def test_a_lost_worker_and_then_a_stop_lose_no_run(assert_same, load, client):
    scenario, victims = load(STUDY, FITTED), []

    def trouble(share):
        if share > 0.1 and not victims:
            busy = [address for address, tasks in client.processing().items() if tasks]
            victims.extend(client.run(os.getpid, workers=busy[:1]).values() if busy else ())
            for victim in victims:
                os.kill(victim, signal.SIGKILL)
        if share > 0.7:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        scenario.sweep(client=client, progress=trouble, resume="journal")
    assert len(victims) == 1
    shares = []
    resumed = scenario.sweep(client=client, progress=shares.append, resume="journal")
    assert (shares[0] > 0.7, shares[-1]) == (True, 1)
    assert_same(resumed, scenario.sweep())


def test_a_lost_scheduler_gets_a_message(load):
    with new_cluster(0) as cluster, distributed.Client(cluster, timeout=1) as client:
        calls = []

        def lose(share):
            calls.append(share)
            if len(calls) == 2:
                cluster.close()

        with pytest.raises(looplab.LooplabError, match="connection to the scheduler was lost"):
            load(STUDY).sweep(client=client, progress=lose)


def test_no_scheduler_or_no_worker_gets_a_message(cli, monkeypatch):
    monkeypatch.setattr(_cluster, "_PATIENCE", 2)
    Path("s.yaml").write_text(STUDY)
    with socket.socket() as deaf, new_cluster(0) as cluster:
        deaf.bind(("127.0.0.1", 0))
        deaf.listen()
        for address, message in (
            (f"tcp://127.0.0.1:{deaf.getsockname()[1]}", "no scheduler answers"),
            ("http://127.0.0.1/status", "is no scheduler's address"),
            (cluster.scheduler_address, "has no workers"),
        ):
            outcome = cli("run", "s.yaml", "--scheduler", address)
            assert (outcome.status, message in outcome.err) == (2, True), outcome.err
    assert not Path("results").exists()
