"""enipscan load against enipd. Nothing here depends on how fast either is."""

import json
import signal
import time

import pytest

from harness.network import ADAPTER_ADDRESS
from harness.programs import ECHO, ENIPSCAN
from harness.waiting import wait_until

LOAD = (ENIPSCAN, "load", ADAPTER_ADDRESS)
BRIEFLY = ("--warm-up", "50ms", "--duration", "400ms", "--json")


@pytest.mark.parametrize("path", ["udp", "xdp"])
def test_connections_sessions_and_churn_run_together(adapter, plc, path):
    options = ("-n", 40, "--rpi", "20ms", "--sessions", 3, "--churn", 50, "--io-path", path)
    report = json.loads(plc.run(*LOAD, *options, *BRIEFLY).stdout)

    io = report["io"]
    assert (io["connections"], io["io_path"], io["timed_out"]) == (40, path, 0)
    assert io["sent"] > 0
    assert io["delivered"] == pytest.approx(io["received"] / (40 * 20))
    assert 0 < sum(count for _, count in io["error_us"]["histogram"]) <= io["received"]
    assert report["explicit"]["answered"] > 0 == report["explicit"]["refused"]
    assert report["churn"]["cycles"] > 0 == report["churn"]["refused"]
    assert report["duration_s"] > 0
    adapter.wait_for_connections()


@pytest.mark.parametrize("path", ["udp", "xdp"])
def test_a_round_trip_needs_the_application(adapter, device, plc, path):
    options = ("--type", "owner", "--round-trip", "--io-path", path, *BRIEFLY)
    assert json.loads(plc.run(*LOAD, *options).stdout)["io"]["round_trip_us"] is None

    device.start(ECHO, adapter.socket)
    assert json.loads(plc.run(*LOAD, *options).stdout)["io"]["round_trip_us"]["p50"] > 0


def test_a_refusal_names_the_connection_and_closes_the_others(adapter, plc):
    result = plc.run(*LOAD, "-n", 2, "--type", "owner", check=False)
    assert result.returncode == 1
    assert "connection 2 of 2: the device refused" in result.stderr
    adapter.wait_for_connections()


def test_ctrl_c_gives_the_report_and_closes_the_connections(adapter, plc):
    load = plc.start(*LOAD, "-n", 2, "--duration", "1min")
    wait_until(lambda: "measuring" in load.output, "the measurement to begin")
    assert load.stop(signal.SIGINT) == 0
    assert "Connections: 2 at 10 ms" in load.output
    adapter.wait_for_connections()


def test_a_scanner_that_stalls_says_so(adapter, plc):
    load = plc.start(*LOAD, "--type", "owner", "--duration", "1min")
    wait_until(lambda: "measuring" in load.output, "the measurement to begin")
    load.send_signal(signal.SIGSTOP)
    time.sleep(0.3)
    load.send_signal(signal.SIGCONT)
    load.stop(signal.SIGINT)
    assert "enipscan itself was a limit: it did not send" in load.output
