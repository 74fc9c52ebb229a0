"""enipctl get, set and watch."""

import json
import os
import pty
import socket
import struct
import subprocess

import pytest

from harness import cip, signals
from harness.application import State
from harness.forward import SHORT_TIMEOUT
from harness.programs import ENIPCTL, LIFETIME, run
from harness.waiting import wait_for_value, wait_until

COMMANDS = [
    "status",
    "connections",
    "get",
    "set",
    "watch",
    "eds",
    "header",
    "doctor",
    "metrics",
    "serve",
]


@pytest.fixture
def config():
    return signals.CONFIG


def get(adapter, name, *keys):
    [entry] = adapter.query("get", name)["values"]
    return tuple(entry[key] for key in keys)


def outputs(start, temperature):
    return struct.pack("<?f", start, temperature).ljust(32, b"\0")


def on_a_terminal(adapter, *arguments, **environment):
    ours, theirs = pty.openpty()
    with open(ours, "rb", buffering=0) as screen:
        command = [*LIFETIME, ENIPCTL, "--socket", adapter.socket, *arguments]
        subprocess.run(command, stdout=theirs, check=True, env={"TERM": "xterm", **environment})
        os.close(theirs)
        shown = b""
        with pytest.raises(OSError):  # how a terminal reports its end
            while True:
                shown += screen.read(4096)
        return shown.decode()


def test_get_decodes_every_kind_of_name(adapter, application):
    data = struct.pack("<fBB3x3hQdx", -1.1, 0b10000001, 1, 1, -2, 3, 2**64 - 1, 0.1 + 0.2)
    application.write(100, data)
    names = ["SPEED", "running", "lamps", "levels", "levels[1]", "odometer", "exact", "100"]
    assert [(each["name"], each["value"]) for each in adapter.query("get", *names)["values"]] == [
        ("speed", -1.1),
        ("running", True),
        ("lamps", [False, True, True]),
        ("levels", [1, -2, 3]),
        ("levels[1]", -2),
        ("odometer", str(2**64 - 1)),
        ("exact", 0.1 + 0.2),
        ("100", list(data)),
    ]
    heading, *rows = adapter.enipctl("get", "speed", "100").stdout.splitlines()
    assert rows[0].split()[:4] == ["speed", "input", "100", "live"]
    column = heading.index("VALUE")
    assert [row[column:] for row in rows] == ["-1.1 m/s", data[:16].hex(" "), data[16:].hex(" ")]


def test_get_without_a_name_shows_everything(adapter):
    names = "speed running lamps levels odometer exact start temperature recipe mode 170"
    assert [each["name"] for each in adapter.query("get")["values"]] == names.split()


def test_a_value_comes_with_its_state(adapter, scanner):
    def temperature():
        return get(adapter, "temperature", "value", "state", "live")

    assert temperature() == (0, "not-connected", False)
    connection = scanner.open(outputs=outputs(True, 21.5), **SHORT_TIMEOUT)
    wait_for_value(temperature, (21.5, "run", True))
    adapter.enipctl("get", "--live", "temperature")
    connection.outputs = outputs(True, float("nan"))
    wait_for_value(temperature, ("nan", "run", True))
    connection.run = False
    wait_for_value(temperature, (0, "idle", False))
    connection.fall_silent()
    wait_for_value(temperature, (0, "timed-out", False))
    result = adapter.enipctl("get", "--live", "temperature", check=False)
    assert result.returncode == 4 and "timed-out" in result.stderr


def test_set_changes_only_what_it_names(adapter, scanner):
    connection = scanner.open()
    adapter.enipctl("set", "100", "ff " * 32)
    result = adapter.enipctl("set", "speed", "-3.5", "lamps[1]=false", "levels", "1, 2,-3")
    expected = struct.pack("<fB", -3.5, 0x7F) + b"\xff" * 4 + struct.pack("<3h", 1, 2, -3)
    connection.wait_for_inputs(expected.ljust(32, b"\xff"))
    assert "abandoned" in result.stderr
    assert get(adapter, "speed", "value", "state", "live") == (-3.5, "abandoned", False)


def test_set_takes_the_largest_assembly(adapter, application):
    data = bytes(i % 251 for i in range(1452))
    adapter.enipctl("set", "170", data.hex(" "))
    assert application.read(170).data == data


def test_hold_keeps_an_input_live(start_adapter, device):
    adapter = start_adapter(device, "assembly 100.watchdog=5s", config=signals.CONFIG)
    holder = device.start(ENIPCTL, "--socket", adapter.socket, "set", "speed", "2", "--hold")
    wait_until(lambda: get(adapter, "speed", "updates")[0] >= 3, "it to be written again")
    assert get(adapter, "speed", "value", "state") == (2, "live")
    assert holder.stop() == 0
    assert get(adapter, "speed", "value", "state") == (2, "abandoned")


def test_set_leaves_an_application_its_input(adapter, application):
    application.write(100, bytes(32))
    result = adapter.enipctl("set", "speed", "1", check=False)
    assert result.returncode == 1 and "an application is writing" in result.stderr
    assert application.read(100).data == bytes(32)


def test_set_changes_a_shared_assembly(adapter, application):
    adapter.enipctl("set", "mode", "0xbeef")
    application.wait(160, 0)
    [shown] = adapter.query("set", "recipe", "99")["values"]
    assert (shown["value"], shown["live"]) == (99, True)
    data = struct.pack("<HH", 99, 0xBEEF)
    assert application.read(160)[:2] == (data, State.EXPLICIT)


def test_a_mistake_is_explained_and_changes_nothing(adapter):
    def versions():
        return [each["updates"] for each in adapter.query("get", "100", "160")["values"]]

    before = versions()
    for arguments, status, words in [
        ("set start 1", 1, "belongs to the PLC"),
        ("set 151 00", 1, "belongs to the PLC"),
        ("set running 1 speed 10.5", 1, "use -10 to 10"),
        ("set mode 1 recipe 100", 1, "use 0 to 99"),
        ("set speed nan", 1, "not a number"),
        ("set speed 1,5", 1, "comma"),
        ("set levels 1,2", 1, "3 elements"),
        ("set levels 1,2,40000", 1, "out of range"),
        ("set 100 0102", 1, "32 bytes"),
        ("set speed 1 recipe 1", 1, "one command for each"),
        ("set speed", 2, "no value"),
        ("set", 2, "nothing to set"),
        ("get sped", 1, "no signal 'sped'"),
        ("get x" + "é" * 80, 1, "no signal"),
        ("get 99", 1, "no assembly 99"),
        ("get levels[3]", 1, "[0] to [2]"),
        ("get levels[", 1, "[0] to [2]"),
        ("get " + "speed " * 1000, 2, "too long"),
        ("get --lve", 2, "--lve"),
        ("watch sped", 1, "no signal 'sped'"),
        ("watch --interval 1", 2, "--interval"),
        ("watch --count", 2, "needs a value"),
    ]:
        result = adapter.enipctl(*arguments.split(), check=False)
        [line] = result.stderr.splitlines()
        assert (result.returncode, result.stdout) == (status, "") and words in line, arguments
    assert versions() == before


LARGE = "".join(f"[assembly {n}]\ndirection = shared\nsize = 1452\n" for n in range(1, 101))
LARGE += "[signal bits]\nassembly = 100\ntype = BOOL\ncount = 11616\n"


def answer_to(adapter, line):
    with socket.socket(socket.AF_UNIX) as client:
        client.connect(str(adapter.socket))
        client.sendall(f"{line}\n".encode())
        return json.load(client.makefile())


@pytest.mark.parametrize("config", [LARGE], ids=["large"])
def test_many_values_come_in_pages_that_enipctl_joins(adapter):
    every_name = [*map(str, range(1, 100)), "bits"]
    names = ["bits[7]", "9", "2", "bits[0]", "5", "7", "2", "1", "5", "bits", "3"]
    adapter.enipctl("set", "bits[7]", "1")
    adapter.enipctl("set", "5", "05" * 1452)

    assert [each["name"] for each in answer_to(adapter, "get")["values"]] == ["1", "2"]
    page = answer_to(adapter, f"get {json.dumps(every_name)}")
    assert [each["name"] for each in page["values"] if each] == ["1", "2"]

    everything = adapter.query("get")
    assert [each["name"] for each in everything.pop("values")] == every_name
    assert everything == {"omitted": 0}
    [(key, named)] = adapter.query("get", *names).items()
    assert (key, [each["name"] for each in named]) == ("values", names)
    assert [named[i]["value"] for i in (0, 3, 4, 5)] == [True, False, [5] * 1452, [0] * 1452]


@pytest.mark.parametrize("config", [LARGE], ids=["large"])
def test_a_name_repeated_without_measure_is_refused(adapter):
    result = adapter.enipctl("get", *["bits"] * 20, check=False)
    assert result.returncode == 1 and "give each name once" in result.stderr


def test_a_layout_comes_in_pages_that_enipctl_joins(start_adapter, device):
    config = "".join(f"[assembly {n}]\ndirection = input\nsize = 1400\n" for n in (1, 5, 9))
    for n in range(4200):
        config += f"[signal s{n}]\nassembly = {n // 1400 * 4 + 1}\ntype = SINT\n"
    adapter = start_adapter(device, config=config)
    assert len(answer_to(adapter, "layout")["assemblies"]) == 2
    header = adapter.enipctl("header").stdout
    assert [header.count(f" s{n};") for n in (0, 1400, 2800, 4199)] == [1] * 4


def test_a_renumbered_assembly_keeps_its_old_number_for_applications(
    start_adapter, device, plc, make_scanner, attach
):
    parameter_class, after_the_signals, reset = 0x0F, 15, 0x05
    adapter = start_adapter(device, "assembly 100.renumber=100-149", config=signals.CONFIG)
    scanner = make_scanner(plc)
    scanner.set(parameter_class, after_the_signals, 1, cip.uint(120))
    scanner.ask(cip.request(reset, cip.path(cip.IDENTITY, 1))).value()
    wait_for_value(lambda: len(adapter.log_lines("enipd: ready")), 2)
    assert get(adapter, "speed", "assembly") == (120,)

    adapter.enipctl("set", "speed", "2")
    data = struct.pack("<f28x", 2)
    assert attach(adapter).read(100).data == data
    assert get(adapter, "120", "value") == (list(data),)
    assert "IO_INPUT_100 = 100" in adapter.enipctl("header").stdout


def test_watch_reports_changes_and_outlives_the_daemon(adapter, device):
    command = (ENIPCTL, "--socket", adapter.socket, "watch", "recipe", "mode", "--interval=10ms")
    as_json, as_text = device.start(*command, "--json"), device.start(*command)
    reports = 0

    def next_report():
        nonlocal reports
        reports += 1
        wait_until(lambda: as_json.output.count("\n") >= reports, "a report")
        recipe = json.loads(as_json.output.splitlines()[reports - 1])["values"][0]
        line = f"recipe = {recipe['text'] or '-'} ({recipe['state']})"
        wait_until(lambda: line in "".join(as_text.output.splitlines()[-2:]), line)
        return recipe["value"], recipe["live"]

    assert next_report() == (0, True)
    adapter.enipctl("set", "recipe", "7")
    assert next_report() == (7, True)
    adapter.stop()
    assert next_report() == (None, False)
    adapter.start()
    assert next_report() == (0, True)


def test_colour_and_redrawing_are_for_terminals(adapter):
    for command in ("status", "get speed", "watch speed --count 1"):
        assert "\033" not in adapter.enipctl(*command.split()).stdout
        assert "\033[33munwritten\033[0m" in on_a_terminal(adapter, *command.split())
    assert "\033" not in on_a_terminal(adapter, "status", NO_COLOR="1")
    screens = on_a_terminal(adapter, "watch", "speed", "--count=2", "--interval=10ms")
    assert screens.count("\033[H") == screens.count("0 m/s") == 2


@pytest.mark.parametrize("command", COMMANDS)
def test_each_command_has_help_with_an_example(command):
    assert f"\n  {command} " in run(ENIPCTL, "--help").stdout
    assert f"\n  enipctl {command}" in run(ENIPCTL, command, "--help").stdout
