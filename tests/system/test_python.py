"""The Python package, and through it signals and shared data."""

import errno
import math
import os
import struct
import sys

import pytest

from enipd import Assembly, Direction, Signal, State, Type
from harness import cip
from harness.package import ASSEMBLIES, SHARED, open_handle, signals
from harness.programs import LIBRARY, REPOSITORY, run
from harness.waiting import PATIENCE, wait_for_value


@pytest.fixture
def config():
    return (
        ASSEMBLIES
        + signals(100, speed="REAL\nunits = °/s", total="ULINT", trim="SINT", lamps="BOOL\ncount=3")
        + signals(101, other="DINT")
        + signals(150, target="LREAL", steps="INT\ncount = 2", mask="LWORD", start="BOOL")
        + signals(200, theirs="BOOL", ours="BOOL", limit="UINT")
    )


@pytest.fixture
def io(adapter):
    with open_handle(adapter) as handle:
        yield handle


def test_it_installs_with_pip_and_writes_a_signal(adapter, scanner, tmp_path):
    offline = ("--no-index", "--no-build-isolation", "--disable-pip-version-check")
    run(sys.executable, "-m", "pip", "install", *offline, "-t", tmp_path, REPOSITORY / "python")
    assert (tmp_path / "enipd" / "py.typed").exists()
    program = 'import enipd\nwith enipd.open() as io: io["speed"] = 3.5'
    environment = {"ENIPD_SOCKET": str(adapter.socket), "LD_LIBRARY_PATH": str(LIBRARY.parent)}
    run(sys.executable, "-c", program, cwd=tmp_path, env=environment | {"PATH": os.defpath})
    scanner.open().wait_for_inputs(struct.pack("<f28x", 3.5))


def test_it_lists_what_the_daemon_has(io):
    assert [each.instance for each in io.assemblies()] == [100, 101, 150, 151, 200]
    assert io.assemblies()[-1] == Assembly(200, Direction.SHARED, 4)
    assert io.signals()[0] == Signal("speed", "°/s", 100, Direction.INPUT, Type.REAL, 1, 0)
    assert list(io)[:5] == ["speed", "total", "trim", "lamps", "other"]


def test_values_pass_both_ways(io, scanner):
    assert not io.wait(150, 0.01)
    connection = scanner.open(outputs=struct.pack("<d2hQB11x", 0.1, -2, 3, 2**64 - 1, 1))
    expected = {"target": 0.1, "steps": [-2, 3], "mask": 2**64 - 1, "start": True}
    assert io.wait(150, PATIENCE)
    wait_for_value(lambda: io.values(150), (expected, State.RUN))
    assert io["START"] is True

    io["speed"] = -math.inf
    io.update({"total": 2**63 + 5, "trim": -128, "lamps": [True, False, True]})
    connection.wait_for_inputs(struct.pack("<fQbB18x", -math.inf, 2**63 + 5, -128, 0b101))


def test_a_mistake_writes_nothing(io):
    mistakes = [
        ("absent", 1, KeyError),
        ("start", True, PermissionError),
        ("trim", 128, ValueError),
        ("trim", 2**64, ValueError),
        ("total", -1, ValueError),
        ("speed", 1e39, ValueError),
        ("lamps", [True], ValueError),
        ("trim", 1.5, TypeError),
    ]
    for name, value, error in mistakes:
        with pytest.raises(error):
            io.update({"other": 1, name: value})
    assert (io.read(100).updates, io.read(101).updates) == (0, 0)
    io.close()
    with pytest.raises(ValueError, match="closed"):
        io.read(100)


def test_each_application_writes_its_own_input(adapter, io, scanner):
    with open_handle(adapter) as second:
        io["trim"], second["other"] = 1, -2
        with pytest.raises(OSError) as raised:
            second["trim"] = 3
    assert raised.value.errno == errno.EBUSY
    assert scanner.get(cip.ASSEMBLY, 100, 3)[12] == 1
    assert scanner.get(cip.ASSEMBLY, 101, 3) == struct.pack("<i", -2)


def test_an_application_that_scribbles_harms_only_its_own_input(adapter, io, scanner):
    program = """if True:
        import ctypes, enipd, os, sys
        io = enipd.open(sys.argv[1])
        io["other"] = 1
        for line in open("/proc/self/maps").readlines():
            if "memfd:enipd" in line and line.split()[1].startswith("rw"):
                start, end = (int(each, 16) for each in line.split()[0].split("-"))
                ctypes.memmove(start, os.urandom(end - start), end - start)
                print("scribbled")
    """
    connection = scanner.open(outputs=struct.pack("<d24x", 2.5))
    io["speed"] = 3.5
    output = run(sys.executable, "-c", program, adapter.socket, cwd=REPOSITORY / "python").stdout
    assert output == "scribbled\n"
    assert scanner.get(cip.ASSEMBLY, 101, 3) == bytes(4)
    assert io["speed"] == 3.5
    connection.wait_for_inputs(struct.pack("<f28x", 3.5))
    wait_for_value(lambda: io["target"], 2.5)
    io["other"] = 7
    assert scanner.get(cip.ASSEMBLY, 101, 3) == struct.pack("<i", 7)


def test_a_shared_bit_changes_without_its_neighbours(io, scanner):
    assert scanner.set(*SHARED, b"\x01\x34\x12\xff") == cip.SUCCESS
    assert (io["theirs"], io["limit"]) == (True, 0x1234)
    io["ours"] = True
    assert io.wait(200, PATIENCE)
    assert scanner.get(*SHARED) == io.read(200).data == b"\x03\x34\x12\xff"
    io.write(200, b"abcd")
    wait_for_value(lambda: scanner.get(*SHARED), b"abcd")


def test_the_largest_shared_assembly_is_written_whole(start_adapter, device):
    data = os.urandom(1452)
    adapter = start_adapter(device, config="[assembly 65535]\ndirection = shared\nsize = 1452\n")
    with open_handle(adapter) as io:
        for turn in range(5):
            io.write(65535, bytes([turn]) * 1452)
        io.write(65535, data)
        wait_for_value(lambda: io.read(65535).data, data)


def test_inputs_outlast_a_restart_only_while_they_mean_the_same(adapter, config, io):
    io.update({"speed": 3.5, "other": 9})
    adapter.stop()
    adapter.config_file.write_text(config.replace("type = REAL", "type = DINT"))
    adapter.start()
    wait_for_value(lambda: io.signals()[0].type, Type.DINT)
    assert (io["speed"], io["other"]) == (0, 9)
