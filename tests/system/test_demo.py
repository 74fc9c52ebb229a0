"""scripts/demo, which is the first thing that a new user runs."""

import os
import signal
from pathlib import Path

import pytest

from harness.programs import REPOSITORY, Background, run
from harness.waiting import wait_until

# It may have to build first.
BUILD_TIME = 180


@pytest.fixture
def demo(cleanup):
    # A group of its own, as in a terminal, where Ctrl-C goes to every process of the job.
    program = Background("setsid", "env", "--default-signal", REPOSITORY / "scripts" / "demo")
    cleanup.callback(program.close)
    cleanup.callback(program.stop)
    return program


def namespaces_of(demo):
    return [path.name for path in Path("/run/netns").glob(f"enipd-demo-{demo.pid}-*")]


def test_the_demo_shows_data_going_round(demo):
    assert demo.wait(BUILD_TIME) == 0, demo.output
    for shown in ("enipd: ready", "XDP", "####"):
        assert shown in demo.output
    assert namespaces_of(demo) == []


def test_the_demo_cleans_up_after_ctrl_c(demo):
    wait_until(lambda: "Scanning" in demo.output, "the scan", BUILD_TIME)
    namespaces = namespaces_of(demo)
    processes = [
        pid for name in namespaces for pid in run("ip", "netns", "pids", name).stdout.split()
    ]
    assert len(namespaces) == 2 and processes

    os.killpg(demo.pid, signal.SIGINT)
    assert demo.wait() == 130, demo.output
    assert namespaces_of(demo) == []
    assert not [pid for pid in processes if Path("/proc", pid).exists()]
