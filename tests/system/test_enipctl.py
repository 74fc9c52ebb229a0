"""What enipctl shows of a running daemon."""

from harness import cip
from harness.data import assert_data_goes_both_ways
from harness.forward import LISTEN_ONLY, MS, MULTICAST
from harness.programs import ENIPCTL, run


def subset(shown, expected):
    return {key: shown[key] for key in expected}


def test_status_follows_the_traffic(adapter, device, scanner, application):
    connection = scanner.open(rpi=5 * MS, output_rpi=10 * MS)
    scanner.open_explicit()
    assert_data_goes_both_ways(connection, application)
    connection.next_packets(10)
    received = connection.received

    status = adapter.status()
    expected = {
        "product_name": "enipd",
        "interface": "eth0",
        "address": device.address,
        "link_up": True,
        "sessions": 1,
        "io_connections": 1,
        "explicit_connections": 1,
        "packet_rate": 300,
        "status_word": scanner.get_number(cip.IDENTITY, 1, 5),
    }
    assert subset(status, expected) == expected
    assert status["packets"]["sent"] >= received and status["packets"]["received"] >= 2
    lateness = status["lateness_us"]
    assert lateness["count"] >= 9 and 0 <= lateness["p50"] <= lateness["p99"]
    assemblies = [
        (each["instance"], each["direction"], each["size"]) for each in status["assemblies"]
    ]
    assert assemblies == [(100, "input", 32), (150, "output", 32), (151, "config", 0)]


def test_connections_shows_what_was_granted(adapter, plc, scanner, application):
    owner = scanner.open(input_type=MULTICAST, output_rpi=20 * MS, multiplier=256)
    assert_data_goes_both_ways(owner, application)
    [shown] = adapter.connections()
    expected = {
        "type": "exclusive-owner",
        "name": "owner",
        "peer": plc.address,
        "output": 150,
        "input": 100,
        "output_rpi_us": 20 * MS,
        "input_rpi_us": 10 * MS,
        "timeout_us": 256 * 20 * MS,
        "trigger": "cyclic",
        "multicast_group": owner.group,
        "output_id": owner.output_id,
        "input_id": owner.input_id,
    }
    assert subset(shown, expected) == expected
    assert shown["sent"] >= 2 and shown["received"] >= 2


def test_the_text_forms_name_the_same_things(adapter, device, plc, scanner):
    scanner.open()
    scanner.open(**LISTEN_ONLY)
    scanner.try_open(output_size=20)
    status = adapter.enipctl("status").stdout
    assert all(fact in status for fact in ("eth0", device.address, "XDP"))
    connections = adapter.enipctl("connections").stdout
    [incident] = adapter.incidents()
    assert all(fact in connections for fact in (plc.address, "owner", "listen", incident["text"]))


def test_without_a_daemon_it_says_so_in_one_line(tmp_path):
    result = run(ENIPCTL, "--socket", "missing.sock", "status", cwd=tmp_path, check=False)
    [line] = result.stderr.splitlines()
    assert result.returncode == 3
    assert "missing.sock" in line
