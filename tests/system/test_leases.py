"""DHCP and BOOTP, through the real dhcpcd."""

import os
import shutil
import signal
import socket
from pathlib import Path

import pytest

from harness import addressing as a
from harness import cip
from harness.addressing import FIXED, NO_PROBING, OTHER_ADDRESS
from harness.data import assert_data_goes_both_ways
from harness.leases import ShortLeases, processes_on, start_dnsmasq
from harness.network import ADAPTER_ADDRESS
from harness.programs import REPOSITORY
from harness.waiting import PATIENCE, wait_for_value, wait_until

DHCP = "network.addressing=dhcp"
# dhcpcd repeats a request after 4 s, then after 8 s, and takes up to 9 s to probe.
SLOWLY = 4 * PATIENCE


@pytest.fixture
def device(device):
    return a.without_address(device)


def dhcpcds(host):
    return {pid for pid, name in processes_on(host).items() if name == "dhcpcd"}


def test_dhcp_serves_by_device_name_and_leaves_the_host_alone(
    start_adapter, device, plc, make_scanner
):
    def surroundings():
        files = sorted(Path("/var/lib/dhcpcd").glob("*")), sorted(Path("/run/dhcpcd").glob("*"))
        return files, Path("/etc/resolv.conf").read_text(), socket.gethostname()

    before = surroundings()
    start_dnsmasq(
        plc,
        *(f"--dhcp-host=TM3_007,{OTHER_ADDRESS},2m", f"--dhcp-host=other,{ADAPTER_ADDRESS}"),
        *("--dhcp-option=3,192.0.2.1", "--dhcp-option=6,192.0.2.2,192.0.2.3", "--domain=a.example"),
    )
    coupler = (REPOSITORY / "configs" / "profiles" / "tm3bceip.conf").read_text()
    adapter = start_adapter(device, DHCP, "network.host_name=TM3_007", config=coupler)
    a.wait_until_served(adapter, OTHER_ADDRESS, SLOWLY)
    scanner = make_scanner(plc, OTHER_ADDRESS)
    assert (a.read(scanner, a.CONTROL), a.number(scanner, a.CAPABILITY)) == (a.DHCP, 0xD5)
    assert a.read(scanner, a.CONFIGURATION) == a.configuration(
        "192.0.2.77/24", "192.0.2.1", ("192.0.2.2", "192.0.2.3"), "a.example"
    )
    assert a.lifetimes(device)["192.0.2.77/24"] <= 121
    assert (surroundings(), device.ip("route show default")) == (before, [])

    client = dhcpcds(device)
    a.reset(adapter, scanner)
    assert a.number(scanner, a.STATUS) == 1
    assert dhcpcds(device) & client and not adapter.log_lines("lost its address")


@pytest.mark.parametrize(
    ("mode", "control"), [("bootp", a.BOOTP), ("dhcp", a.DHCP)], ids=("bootp", "dhcp")
)
def test_a_leased_address_is_kept_by_switching_to_static(
    mode, control, start_adapter, device, plc, make_scanner, attach
):
    server = start_dnsmasq(plc, f"--dhcp-host={device.mac()},{ADAPTER_ADDRESS}")
    adapter = start_adapter(device, f"network.addressing={mode}", NO_PROBING)
    a.wait_until_served(adapter, ADAPTER_ADDRESS, SLOWLY)
    assert ("BOOTP(eth0)" in server.output) == (mode == "bootp")
    scanner = make_scanner(plc)
    connection, leased = scanner.open(), a.read(scanner, a.CONFIGURATION)
    assert a.read(scanner, a.CONTROL) == control
    assert a.write(scanner, a.CONTROL, a.STATIC) == cip.SUCCESS
    wait_for_value(lambda: dhcpcds(device), set())
    wait_for_value(lambda: a.lifetimes(device), {"192.0.2.10/24": a.FOREVER})
    assert_data_goes_both_ways(connection, attach(adapter))
    connection.close()
    scanner.session.close()

    server.stop()
    adapter.kill()
    a.without_address(device)
    a.wait_until_served(adapter.start(), ADAPTER_ADDRESS)
    assert (a.read(scanner, a.CONTROL), a.read(scanner, a.CONFIGURATION)) == (a.STATIC, leased)


def test_a_scanner_can_switch_to_dhcp_and_give_the_name(start_adapter, device, plc, make_scanner):
    start_dnsmasq(plc, f"--dhcp-host=007x,{OTHER_ADDRESS}")
    adapter = start_adapter(device, *FIXED, NO_PROBING)
    a.wait_until_served(adapter, ADAPTER_ADDRESS)
    request = a.DHCP + bytes(22) + a.string("007x")
    assert a.write_all(make_scanner(plc), request) == cip.SUCCESS
    a.wait_until_served(adapter, OTHER_ADDRESS, SLOWLY)
    assert a.addresses(device) == ["192.0.2.77/24"]
    assert a.write(make_scanner(plc, OTHER_ADDRESS), a.CONFIGURATION, bytes(22)) == (0x0C,)


def test_a_lease_is_renewed_while_io_runs(start_adapter, device, plc, make_scanner, attach):
    def seconds_left():
        return a.lifetimes(device)["192.0.2.10/24"]

    start_dnsmasq(
        plc, f"--dhcp-host={device.mac()},{ADAPTER_ADDRESS},1h", "--dhcp-option=option:T1,4"
    )
    adapter = start_adapter(device, DHCP, NO_PROBING)
    a.wait_until_served(adapter, ADAPTER_ADDRESS, SLOWLY)
    connection = make_scanner(plc).open()
    wait_until(lambda: seconds_left() < 3599, "the lease to age", SLOWLY)
    wait_until(lambda: seconds_left() >= 3599, "its renewal", SLOWLY)
    assert_data_goes_both_ways(connection, attach(adapter))


def test_a_lease_changes_and_then_runs_out(cleanup, start_adapter, device, plc, make_scanner):
    server = ShortLeases(plc, cleanup, ADAPTER_ADDRESS)
    adapter = start_adapter(device, DHCP, NO_PROBING)
    a.wait_until_served(adapter, ADAPTER_ADDRESS, SLOWLY)
    session = make_scanner(plc).session
    server.addresses = [OTHER_ADDRESS]
    a.wait_until_served(adapter, OTHER_ADDRESS, SLOWLY)
    assert a.addresses(device) == ["192.0.2.77/24"]
    session.wait_closed()

    server.addresses = []
    a.wait_until_served(adapter, None, SLOWLY)
    assert a.addresses(device) == []
    assert adapter.log_lines("lease of 192.0.2.77 has ended")


def test_a_lease_of_an_address_in_use_is_declined(cleanup, network, start_adapter):
    device, plc, rival = network.switched(2)
    rival.add_address(ADAPTER_ADDRESS)
    server = ShortLeases(plc, cleanup, ADAPTER_ADDRESS, OTHER_ADDRESS)
    adapter = start_adapter(a.without_address(device), DHCP)
    a.wait_until_served(adapter, OTHER_ADDRESS, SLOWLY)
    assert set(server.declined) == {ADAPTER_ADDRESS}
    assert adapter.log_lines("address conflict", rival.mac())


def test_a_dhcpcd_that_dies_is_replaced(cleanup, start_adapter, device, plc):
    server = ShortLeases(plc, cleanup, ADAPTER_ADDRESS)
    adapter = start_adapter(device, DHCP, NO_PROBING)
    a.wait_until_served(adapter, ADAPTER_ADDRESS, SLOWLY)
    [keeper] = [pid for pid, name in processes_on(device).items() if name == "enipd-dhcp"]
    first = int(Path(f"/proc/{keeper}/task/{keeper}/children").read_text().split()[0])
    os.kill(first, signal.SIGKILL)
    adapter.wait_for_log("dhcpcd has ended")
    before = server.acknowledged
    wait_until(lambda: server.acknowledged > before, "another lease", SLOWLY)
    assert not adapter.log_lines("lost its address")


@pytest.mark.parametrize("end", ["stop", "kill", "kill the launcher"])
def test_no_process_outlives_the_daemon(end, start_adapter, device):
    adapter = start_adapter(device, DHCP)
    wait_until(lambda: len(dhcpcds(device)) > 1, "dhcpcd and its children")
    if end == "kill the launcher":
        names = {name: pid for pid, name in processes_on(device).items()}
        os.kill(names["enipd-launcher"], signal.SIGKILL)
    (adapter.stop if end == "stop" else adapter.kill)()
    wait_for_value(lambda: processes_on(device), {})


def test_interfaces_of_one_name_in_two_namespaces_each_get_a_lease(network, start_adapter):
    first, plc, second = network.switched(2)
    wanted = {first: ADAPTER_ADDRESS, second: OTHER_ADDRESS}
    start_dnsmasq(plc, *(f"--dhcp-host={host.mac()},{each}" for host, each in wanted.items()))
    adapters = [start_adapter(a.without_address(host), DHCP, NO_PROBING) for host in wanted]
    for adapter in adapters:
        a.wait_until_served(adapter, wanted[adapter.host], SLOWLY)


def test_a_missing_dhcpcd_is_named_and_not_claimed(
    make_adapter, start_adapter, device, plc, make_scanner
):
    hide = f'mount --bind /dev/null {shutil.which("dhcpcd")} && exec "$@"'
    wrapper = ("unshare", "--mount", "sh", "-c", hide, "sh")
    assert "install the package dhcpcd-base" in make_adapter(device, DHCP).start_and_fail(wrapper)
    a.wait_until_served(start_adapter(device, *FIXED, NO_PROBING, wrapper=wrapper), ADAPTER_ADDRESS)
    assert a.number(make_scanner(plc), a.CAPABILITY) == 0x90
