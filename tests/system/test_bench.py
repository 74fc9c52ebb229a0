"""scripts/bench, in runs too short to say anything about speed."""

import json
import os
import signal
from contextlib import suppress
from pathlib import Path

import pytest

from harness.network import ADAPTER_ADDRESS
from harness.programs import ENIPD, REPOSITORY, Background, run
from harness.waiting import wait_until

BENCH = REPOSITORY / "scripts" / "bench"
BRIEFLY = ("--repetitions", 1, "--duration", 0.2, "--conditions", "quiet")
# It may have to install and build first.
BUILD_TIME = 180


def measurements(directory):
    samples = json.loads((directory / "results.json").read_text())["samples"]
    return {(each["contender"], each["case"]): each["measurement"] for each in samples}


def commands_in_session(leader):
    commands = []
    for process in Path("/proc").glob("[0-9]*"):
        with suppress(OSError):
            if os.getsid(int(process.name)) == leader:
                commands.append((process / "cmdline").read_text())
    return list(filter(None, commands))


def test_every_kind_of_contender_is_measured_and_can_be_shown_again(tmp_path):
    peer = (
        f"other={ENIPD} -i {{interface}} "
        "--set daemon.socket={directory}/socket --set daemon.state_dir={directory}"
    )
    table = run(BENCH, *BRIEFLY, "--cases", "one,cyclictest", "--peer", peer, "--output", tmp_path)

    measured = measurements(tmp_path)
    senders = [(name, "one") for name in ("enipd-xdp", "enipd-udp", "other", "floor")]
    assert list(measured) == [*senders, ("cyclictest", "cyclictest")]
    assert all(each["histogram"] and not each["failure"] for each in measured.values())
    assert all(measured[sender]["figures"]["cpu"] > 0 for sender in senders)
    assert (tmp_path / "distributions.png").read_bytes().startswith(b"\x89PNG")

    again = run(BENCH, "--render", tmp_path / "results.json", "--output", tmp_path / "again")
    assert again.stdout == table.stdout


def test_targets_refer_to_the_best_peer_that_delivers(tmp_path):
    def sample(contender, p99, delivered=1):
        measurement = {"figures": {"connections": 128, "p99": p99, "delivered": delivered}}
        return dict(contender=contender, case="many", condition="quiet", measurement=measurement)

    def verdict(our_p99):
        stored = tmp_path / "stored.json"
        roles = {"ours": "enipd", "slow": "peer", "quick": "peer", "lossy": "peer"}
        samples = [sample("ours", our_p99), sample("slow", 90), sample("quick", 40)]
        samples.append(sample("lossy", 1, delivered=0.5))
        stored.write_text(json.dumps({"setup": {}, "roles": roles, "samples": samples}))
        row = run(BENCH, "--render", stored, "--output", tmp_path).stdout.strip().splitlines()[-1]
        return [cell.strip() for cell in row.split("|")[3:-1]]

    assert verdict(10) == ["p99 ≤ 0.5 × quick", "10 µs", "40 µs", "0.25", "met"]
    assert verdict(30)[-2:] == ["0.75", "**missed**"]


def test_an_adapter_on_another_host_is_measured(adapter, plc, tmp_path):
    cases = ("--cases", "one,explicit-16")
    plc.run(BENCH, *BRIEFLY, *cases, "--remote", ADAPTER_ADDRESS, "--output", tmp_path)

    measured = measurements(tmp_path)
    assert measured[ADAPTER_ADDRESS, "one"]["figures"]["delivered"] > 0
    assert measured[ADAPTER_ADDRESS, "explicit-16"]["figures"]["requests"] > 0
    adapter.wait_for_connections()


@pytest.mark.parametrize("condition", ["stress", "traffic"])
def test_ctrl_c_leaves_nothing_behind(cleanup, tmp_path, condition):
    options = ("--cases", "one", "--conditions", condition, "--duration", 30, "--output", tmp_path)
    # A group of its own, as in a terminal, where Ctrl-C goes to every process of the job.
    bench = Background("setsid", "env", "--default-signal", BENCH, *options)
    cleanup.callback(bench.close)
    cleanup.callback(bench.stop)

    def namespaces():
        return [path.name for path in Path("/run/netns").glob(f"enipd-bench-{bench.pid}-*")]

    wait_until(
        lambda: any("enipscan\0load" in each for each in commands_in_session(bench.pid)),
        "a load",
        BUILD_TIME,
    )
    assert len(namespaces()) == 2

    os.killpg(bench.pid, signal.SIGINT)
    assert bench.wait() == 130, bench.output
    assert namespaces() == []
    wait_until(lambda: not commands_in_session(bench.pid), "every program to end")
