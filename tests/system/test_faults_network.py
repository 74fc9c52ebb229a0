"""The network fails under a running adapter, which recovers by itself."""

import os
import random
import signal
import socket
import time
from itertools import pairwise

import pytest

from harness import cip
from harness import objects as o
from harness.application import State
from harness.data import ZEROS, assert_data_goes_both_ways, pattern
from harness.forward import MS, SHORT_TIMEOUT
from harness.network import ADAPTER_ADDRESS, SCANNER_ADDRESS
from harness.scanner import IO_PORT
from harness.session import PORT
from harness.waiting import wait_for_value, wait_until

IP_FREEBIND = 15
INACTIVITY_TIMEOUT = (cip.TCP_IP, 1, 13)
DSCP_EXPLICIT = (o.QOS, 1, 8)


def connect_when_possible(scanner):
    def attempt():
        try:
            return scanner.new_session()
        except OSError:
            return None

    return scanner.open(through=wait_until(attempt, "the adapter to accept a session"))


def plug_in(device, plc, mtu=1500):
    device.ip(f"link add eth0 up mtu {mtu} type veth peer name eth0 mtu {mtu} netns {plc.name}")
    plc.ip("link set eth0 up")
    device.add_address(ADAPTER_ADDRESS)
    plc.add_address(SCANNER_ADDRESS)


def assert_runs_on(path, adapter, connection, application):
    assert_data_goes_both_ways(connection, application)
    assert adapter.status()["io_path"] == path
    before = adapter.host.udp_counters()
    assert_data_goes_both_ways(connection, application)
    assert (adapter.host.udp_counters() == before) == (path == "xdp")


@pytest.mark.parametrize("path", ["xdp", "udp"])
def test_the_link_goes_down_and_up(path, start_adapter, device, plc, make_scanner, attach):
    adapter = start_adapter(device, f"realtime.io_path={path}")
    scanner, application = make_scanner(plc), attach(adapter)
    old = scanner.open(outputs=pattern(1), **SHORT_TIMEOUT)
    application.wait_for(150, pattern(1))

    device.ip("link set eth0 down")
    application.wait_for(150, ZEROS, State.TIMED_OUT)
    old.fall_silent()
    adapter.wait_for_log("link on eth0 is down")
    assert not adapter.status()["link_up"]

    device.ip("link set eth0 up")
    adapter.wait_for_log("link on eth0 is up")
    assert_runs_on(path, adapter, connect_when_possible(scanner), application)


def test_a_connection_outlasts_a_short_loss_of_the_link(adapter, device, scanner, application):
    connection = scanner.open(output_rpi=50 * MS)
    assert_data_goes_both_ways(connection, application)
    device.ip("link set eth0 down")
    adapter.wait_for_log("link on eth0 is down")
    device.ip("link set eth0 up")
    assert_data_goes_both_ways(connection, application)
    assert adapter.incidents() == []


@pytest.mark.parametrize("setting", ["auto", "xdp", "udp"])
def test_the_interface_is_removed_and_made_again(
    setting, start_adapter, device, plc, make_scanner, attach
):
    adapter = start_adapter(device, f"realtime.io_path={setting}")
    scanner, application = make_scanner(plc), attach(adapter)
    old = scanner.open(outputs=pattern(1), **SHORT_TIMEOUT)
    application.wait_for(150, pattern(1))
    old.fall_silent()

    device.ip("link delete eth0")
    adapter.wait_for_log("eth0 has gone")
    application.wait_for(150, ZEROS, State.TIMED_OUT)

    # As after plugging a NIC in: for a while it is there, but down and without an address.
    device.ip(f"link add eth0 type veth peer name eth0 netns {plc.name}")
    wait_for_value(lambda: adapter.status()["mac"], device.mac())
    for host, address in ((device, ADAPTER_ADDRESS), (plc, SCANNER_ADDRESS)):
        host.ip("link set eth0 up")
        host.add_address(address)
    path = "udp" if setting == "udp" else "xdp"
    assert_runs_on(path, adapter, connect_when_possible(scanner), application)


@pytest.mark.parametrize("seen", [True, False], ids=["seen", "unseen"])
def test_the_interface_returns_with_its_old_index(seen, adapter, device, plc, scanner, application):
    index = device.link()["ifindex"]
    if not seen:
        adapter.process.send_signal(signal.SIGSTOP)
    device.ip("link delete eth0")
    if seen:
        adapter.wait_for_log("eth0 has gone")
    device.ip(f"link add eth0 index {index} type veth peer name eth0 netns {plc.name}")
    for host, address in ((device, ADAPTER_ADDRESS), (plc, SCANNER_ADDRESS)):
        host.ip("link set eth0 up")
        host.add_address(address)
    adapter.process.send_signal(signal.SIGCONT)
    adapter.wait_for_log("eth0 is back")
    assert_runs_on("xdp", adapter, connect_when_possible(scanner), application)


@pytest.mark.parametrize("setting", ["xdp", "udp"])
def test_the_interface_comes_and_goes_quickly(
    setting, start_adapter, device, plc, make_scanner, attach
):
    adapter, dice = start_adapter(device, f"realtime.io_path={setting}"), random.Random(1)
    for _ in range(25):
        device.ip("link delete eth0")
        device.ip(f"link add eth0 up type veth peer name eth0 netns {plc.name}")
        device.add_address(ADAPTER_ADDRESS)
        time.sleep(dice.uniform(0, 0.1))
    device.ip("link delete eth0")
    plug_in(device, plc)
    assert_runs_on(setting, adapter, connect_when_possible(make_scanner(plc)), attach(adapter))


def test_the_interface_returns_unfit_for_xdp_at_first(
    start_adapter, device, plc, make_scanner, attach
):
    adapter = start_adapter(device, "realtime.io_path=xdp", "realtime.xdp_mode=native")
    scanner = make_scanner(plc)
    device.ip("link delete eth0")
    plug_in(device, plc, mtu=9000)
    adapter.wait_for_log("we will try again")
    with pytest.raises(ConnectionRefusedError):
        scanner.connect()

    for host in (device, plc):
        host.ip("link set eth0 mtu 1500")
    assert_runs_on("xdp", adapter, connect_when_possible(scanner), attach(adapter))


def test_the_counts_outlast_the_interface(adapter, device, plc):
    plc.socket().sendto(bytes(20), (ADAPTER_ADDRESS, IO_PORT))
    wait_for_value(lambda: adapter.status()["packets"]["filtered"], 1)
    device.ip("link delete eth0")
    plug_in(device, plc)
    adapter.wait_for_log("eth0 is back")
    packets = adapter.status()["packets"]
    assert (packets["filtered"], packets["rejected"]) == (1, 1)


def test_a_reset_that_awaits_the_disk_outlives_the_interface(adapter, device, plc, scanner):
    assert scanner.set(*INACTIVITY_TIMEOUT, cip.uint(77)) == cip.SUCCESS
    slow_disk = adapter.state_dir / "settings.json.new"
    os.mkfifo(slow_disk)
    setter = scanner.new_session()
    try:
        setter.send(setter.unconnected(cip.request(cip.SET, cip.path(*DSCP_EXPLICIT), b"\x01")))
        wait_for_value(lambda: scanner.get_number(*DSCP_EXPLICIT), 1)
        assert scanner.ask(o.reset_request(1)).status == cip.SUCCESS
        device.ip("link delete eth0")
        plug_in(device, plc)
        adapter.wait_for_log("eth0 is back")
        assert adapter.status()["io_path"] == "xdp"
    finally:
        slow_disk.read_text()
    adapter.wait_for_log("Reset of type 1")
    assert connect_when_possible(scanner).session.get_number(*INACTIVITY_TIMEOUT) == 120


def test_only_the_netmask_changes(adapter, device, scanner, application):
    device.ip(f"address add {ADAPTER_ADDRESS}/25 dev eth0")
    device.ip(f"address delete {ADAPTER_ADDRESS}/24 dev eth0")
    adapter.wait_for_log(f"{ADAPTER_ADDRESS}/25")
    assert not adapter.log_lines("in use")
    assert_runs_on("xdp", adapter, scanner.open(), application)


def test_a_scanner_is_swapped_for_one_with_another_mac(adapter, plc, scanner, application):
    old = scanner.open(outputs=pattern(1), **SHORT_TIMEOUT)
    application.wait_for(150, pattern(1))
    old.fall_silent()
    plc.ip("link set eth0 address 02:00:00:00:00:77")
    application.wait_for(150, ZEROS, State.TIMED_OUT)
    assert_runs_on("xdp", adapter, connect_when_possible(scanner), application)


def test_five_percent_loss_each_way_ends_no_connection(adapter, plc, scanner, application):
    lose = "udp dport 2222 numgen random mod 100 < 5 counter drop"
    chains = (
        f"chain {hook} {{ type filter hook {hook} priority 0; {lose}; }};"
        for hook in ("input", "postrouting")
    )
    plc.run("nft", f"add table ip lossy {{ {' '.join(chains)} }}")
    connection = scanner.open(outputs=pattern(1), rpi=2 * MS, output_rpi=50 * MS, sending=False)

    lost_outputs = 0
    for _ in range(500):
        try:
            connection.send()
        except PermissionError:  # how the kernel tells a sender of the drop
            lost_outputs += 1
        connection.next_packets(1)
    sequences = [packet.sequence for packet in connection.packets()]

    assert lost_outputs and any(after - before > 1 for before, after in pairwise(sequences))
    wait_for_value(lambda: adapter.status()["packets"]["received"], 500 - lost_outputs)
    assert application.read(150)[:2] == (pattern(1), State.RUN)
    assert adapter.incidents() == []


def test_duplicates_and_reordering_never_take_outputs_back(adapter, scanner, application):
    connection, dice = scanner.open(sending=False, output_rpi=50 * MS), random.Random(1)
    numbers = [number for number in range(1, 201) for _ in range(dice.randint(1, 2))]
    numbers.sort(key=lambda number: number + dice.uniform(0, 6))

    newest = accepted = 0
    for number in numbers:
        connection.send(pattern(number), sequence=number, count=number)
        if number > newest:
            newest, accepted = number, accepted + 1
        application.wait_for(150, pattern(newest))

    def counts():
        packets = adapter.status()["packets"]
        return packets["received"], packets["rejected"]

    wait_for_value(counts, (accepted, len(numbers) - accepted))
    assert application.read(150).data == pattern(200)
    assert adapter.incidents() == []


def test_the_old_address_comes_back_after_a_new_one_was_taken(
    adapter, device, scanner, application, cleanup
):
    other = "192.0.2.77"
    squatter = cleanup.enter_context(device.socket(socket.SOCK_STREAM))
    squatter.setsockopt(socket.IPPROTO_IP, IP_FREEBIND, 1)
    squatter.bind((other, PORT))
    squatter.listen()
    for old, new, news in ((ADAPTER_ADDRESS, other, "in use"), (other, ADAPTER_ADDRESS, None)):
        device.ip(f"address delete {old}/24 dev eth0")
        device.ip(f"address add {new}/24 dev eth0")
        if news:
            adapter.wait_for_log(news)
    assert_runs_on("xdp", adapter, connect_when_possible(scanner), application)
