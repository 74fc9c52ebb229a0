"""enipscan against enipd. They share their wire code, so tshark checks both."""

import json
import signal

import pytest

from harness.application import State
from harness.cip import SUCCESS
from harness.data import ZEROS, pattern
from harness.forward import MULTICAST
from harness.network import ADAPTER_ADDRESS
from harness.programs import ENIPSCAN
from harness.waiting import wait_until

pytestmark = pytest.mark.usefixtures("adapter", "refereed")

IO = ("io", ADAPTER_ADDRESS, "--multiplier", "512")


@pytest.fixture
def config():
    return """
[assembly 100]
direction = input
size = 32
[assembly 101]
direction = input
size = 1400
[assembly 150]
direction = output
size = 32
[assembly 151]
direction = config
size = 2
[assembly 160]
direction = output
size = 1400

[connection owner]
type = exclusive-owner
input = 100
output = 150
config = 151
[connection monitor]
type = input-only
input = 100
heartbeat = 152
config = 151
[connection listener]
type = listen-only
input = 100
heartbeat = 153
config = 151
[connection outputs-only]
type = exclusive-owner
output = 150
config = 151
[connection large]
type = exclusive-owner
input = 101
output = 160
config = 151
input_header = run-idle
output_header = none
"""


@pytest.fixture
def enipscan(plc):
    """Runs it to the end, and returns its JSON."""

    def run(*arguments, status=0):
        result = plc.run(ENIPSCAN, *arguments, "--json", check=False)
        assert result.returncode == status, result.stdout + result.stderr
        return json.loads(result.stdout)

    return run


@pytest.fixture
def start_io(plc):
    return lambda *options: plc.start(ENIPSCAN, *IO, *options, "--json")


def wait_for_production(adapter, packets=5):
    def produced():
        return adapter.status()["packets"]["sent"]

    target = produced() + packets
    wait_until(lambda: produced() >= target, "input packets")


def finish(program):
    assert program.stop(signal.SIGINT) == 0, program.output
    return json.loads(program.output)


@pytest.mark.parametrize(
    "arguments",
    [("--timeout", "1500ms"), (ADAPTER_ADDRESS,), (ADAPTER_ADDRESS, "--tcp")],
    ids=["broadcast", "udp", "tcp"],
)
def test_list_finds_the_adapter(arguments, enipscan):
    [found] = enipscan("list", *arguments)
    assert (found["address"], found["product_name"]) == (ADAPTER_ADDRESS, "enipd")


@pytest.mark.parametrize("options", [(), ("--connected",)], ids=["unconnected", "connected"])
def test_get_and_set(options, enipscan, adapter, application):
    name = enipscan("get", ADAPTER_ADDRESS, 1, 1, 7, "--type", "string", *options)
    assert name["value"] == "enipd"
    enipscan("set", ADAPTER_ADDRESS, 4, 150, 3, pattern(1).hex(), *options)
    application.wait_for(150, pattern(1), State.EXPLICIT)
    assert enipscan("get", ADAPTER_ADDRESS, 1, 1, 99, *options, status=1)["status"] == 0x14
    adapter.wait_for_connections()


@pytest.mark.parametrize(
    "options",
    [
        (),
        ("--multicast",),
        ("--variable", "--priority", "urgent"),
        ("--class", "0"),
        ("--large", "--key", "65535,12,1,1.1", "--compatible"),
        ("--trigger", "change-of-state", "--inhibit", "2ms"),
        ("--trigger", "application", "--inhibit", "2500us"),
    ],
    ids=["unicast", "multicast", "variable", "class-0", "keyed", "change", "application"],
)
def test_io_as_an_owner(options, start_io, adapter, application):
    application.write(100, pattern(1))
    program = start_io("--data", pattern(2).hex(), "--config-data", "abcd", *options)
    application.wait_for(150, pattern(2))
    wait_for_production(adapter)
    report = finish(program)
    assert (report["input_data"], report["lost"]) == (pattern(1).hex(), 0)
    assert report["multicast_group"] == ("239.192.2.32" if "--multicast" in options else None)
    application.wait_for(150, ZEROS, State.NOT_CONNECTED)
    assert application.read(151).data == b"\xab\xcd"


def test_io_with_large_assemblies_and_other_headers(start_io, adapter, application):
    application.write(101, pattern(1, 1400))
    instances = ("--input", "101", "--output", "160", "--input-header", "--no-output-header")
    program = start_io(*instances, "--data", pattern(2, 1400).hex())
    application.wait_for(160, pattern(2, 1400))
    wait_for_production(adapter)
    report = finish(program)
    assert (report["input_data"], report["input_run"]) == (pattern(1, 1400).hex(), True)


def test_io_as_input_only_and_listen_only_share_a_stream(start_io, adapter, application):
    application.write(100, pattern(1))
    monitor = start_io("--type", "input-only", "--multicast")
    adapter.wait_for_connections("input-only")
    listener = start_io("--type", "listen-only", "--multicast")
    adapter.wait_for_connections("input-only", "listen-only")
    wait_until(lambda: all(each["received"] > 5 for each in adapter.connections()), "heartbeats")
    reports = finish(listener), finish(monitor)
    assert reports[0]["input_id"] == reports[1]["input_id"]
    assert [report["input_data"] for report in reports] == [pattern(1).hex()] * 2


def test_io_with_outputs_only(start_io, application):
    program = start_io("--input", "none", "--data", pattern(1).hex())
    application.wait_for(150, pattern(1))
    assert finish(program)["received"] == 0


def test_io_goes_idle(start_io, application):
    program = start_io("--idle", "--data", pattern(1).hex())
    application.wait_for(150, ZEROS, State.IDLE)
    finish(program)
    program = start_io("--idle-after", "1s", "--data", pattern(1).hex())
    application.wait_for(150, pattern(1))
    application.wait_for(150, ZEROS, State.IDLE)
    finish(program)


def test_io_counts_only_changes_as_updates(start_io, adapter, application):
    program = start_io("--trigger", "change-of-state")
    for turn in range(3):
        wait_for_production(adapter)
        application.write(100, pattern(turn))
    wait_for_production(adapter)
    report = finish(program)
    assert report["updates"] == 3 < report["received"]


def test_io_measures_an_interval_of_100_microseconds(plc):
    options = ("--rpi", "100us", "--output-rpi", "10ms", "--duration", "300ms", "--json")
    # The longest timeout is 51 ms here. If a stall ends the run early, there is still a report.
    report = json.loads(plc.run(ENIPSCAN, *IO, *options, check=False).stdout)
    assert report["input_api_us"] == 100
    assert report["interval_us"]["p50"] == pytest.approx(100, rel=0.2)


def test_io_can_leave_the_device_to_its_watchdog(enipscan, application):
    enipscan("io", ADAPTER_ADDRESS, "--multiplier", "64", "--duration", "200ms", "--no-close")
    application.wait_for(150, ZEROS, State.TIMED_OUT)


def test_io_null_pings_and_configures(enipscan, adapter, application):
    enipscan(*IO, "--null")
    enipscan(*IO, "--null", "--config-data", "1234")
    assert application.read(151).data == b"\x12\x34"
    assert adapter.connections() == []


def test_io_explains_refusals(enipscan, scanner):
    def refusal(*options):
        report = enipscan(*IO, *options, "--duration", "1s", status=1)
        return report["extended"][0], report["error"]

    def assert_explained(options, code, words):
        found, text = refusal(*options.split())
        assert found == code and words in text, text

    assert_explained("--output-size 20", 0x0127, "--output-size 32")
    assert_explained("--input-size 20", 0x0128, "--input-size 32")
    assert_explained("--key 1,0,0,0.0", 0x0114, "vendor")
    assert_explained("--type listen-only --multicast", 0x0119, "listen")
    assert_explained("--rpi 61s", 0x0111, "60")
    assert scanner.try_open(input_type=MULTICAST) == SUCCESS
    assert_explained("", 0x0106, "own")
    assert_explained("--type input-only --rpi 5ms --multicast", 0x0112, "10")
