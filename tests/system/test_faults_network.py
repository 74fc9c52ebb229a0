"""The network fails under a running adapter, which recovers by itself."""

import random
import signal
import socket
from itertools import pairwise

import pytest

from harness.application import State
from harness.data import ZEROS, assert_data_goes_both_ways, pattern
from harness.forward import MS, SHORT_TIMEOUT
from harness.network import ADAPTER_ADDRESS, SCANNER_ADDRESS
from harness.session import PORT
from harness.waiting import wait_for_value, wait_until

IP_FREEBIND = 15


def connect_when_possible(scanner):
    def attempt():
        try:
            return scanner.new_session()
        except OSError:
            return None

    return scanner.open(through=wait_until(attempt, "the adapter to accept a session"))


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
