"""The address when the host sets it, and when it is fixed by the file or by a scanner."""

import signal

import pytest
from pycomm3 import CIPDriver

from harness import addressing as a
from harness import cip
from harness.addressing import FIXED, NO_PROBING, OTHER_ADDRESS
from harness.data import assert_data_goes_both_ways
from harness.network import ADAPTER_ADDRESS, REMOTE_ADDRESS
from harness.programs import REPOSITORY
from harness.waiting import wait_for_value

OTHER = a.configuration(f"{OTHER_ADDRESS}/24")
GATEWAY = "network.gateway=192.0.2.1"
WITHOUT_CAPABILITIES = ("setpriv", "--bounding-set=-all", "--inh-caps=-all")


@pytest.fixture
def assert_io_through_xdp(plc, make_scanner, attach):
    def check(adapter, address, scanner_host=plc):
        a.wait_until_served(adapter, address)
        before = adapter.host.udp_counters()
        connection = make_scanner(scanner_host, address).open()
        application = attach(adapter)
        assert_data_goes_both_ways(connection, application)
        application.close()
        assert connection.packets()[0].source[0] == address
        assert adapter.host.udp_counters() == before
        connection.close()

    return check


@pytest.fixture
def make_scanner(make_scanner):
    """Only one at a time can have port 2222, so they share a scanner and change its target."""
    made = {}

    def make(host, target=ADAPTER_ADDRESS):
        scanner = made.get(host) or made.setdefault(host, make_scanner(host, target))
        scanner.target = target
        scanner.session.close()
        return scanner

    return make


def profile(name):
    return (REPOSITORY / "configs" / "profiles" / f"{name}.conf").read_text()


def test_the_hosts_address_is_reported_and_cannot_be_set(device, scanner):
    assert [a.number(scanner, each) for each in (a.STATUS, a.CAPABILITY, a.CONTROL)] == [1, 0, 0]
    assert a.write(scanner, a.CONTROL, a.DHCP) == (0x0E,)
    assert a.write(scanner, a.CONFIGURATION, OTHER) == (0x0E,)
    assert a.write(scanner, a.HOST_NAME, a.string("press")) == (0x0E,)
    assert a.write_all(scanner, a.STATIC + OTHER) == (0x0E,)
    assert a.write(scanner, a.DETECTION, b"\1") == (0x14,)
    assert a.read(scanner, a.CONFIGURATION) == a.configuration("192.0.2.10/24")
    assert a.addresses(device) == ["192.0.2.10/24"]


def test_the_hosts_carrier_and_address_may_come_late_and_change(
    start_adapter, device, plc, assert_io_through_xdp
):
    plc.ip("link set eth0 down")
    adapter = start_adapter(a.without_address(device))
    assert adapter.status()["address"] is None
    plc.ip("link set eth0 up")
    adapter.wait_for_log("link on eth0 is up")
    for address in (ADAPTER_ADDRESS, OTHER_ADDRESS):
        a.without_address(device).add_address(address)
        assert_io_through_xdp(adapter, address)


def test_a_static_address_switches_the_interface_on_and_stays(
    start_adapter, device, make_scanner, plc, assert_io_through_xdp
):
    a.without_address(device).ip("link set eth0 down")
    adapter = start_adapter(device, *FIXED)
    assert_io_through_xdp(adapter, ADAPTER_ADDRESS)
    assert a.number(make_scanner(plc), a.CAPABILITY) == 0x95
    device.ip("address flush dev eth0")
    wait_for_value(lambda: a.addresses(device), ["192.0.2.10/24"])
    adapter.stop()
    assert a.lifetimes(device) == {"192.0.2.10/24": a.FOREVER}


def test_a_new_interface_does_not_apply_what_waits_for_a_reset(
    start_adapter, device, plc, make_scanner
):
    adapter = start_adapter(a.without_address(device), *FIXED, "network.apply_changes=at-reset")
    a.wait_until_served(adapter, ADAPTER_ADDRESS)
    assert make_scanner(plc).set(cip.TCP_IP, 1, a.CONFIGURATION, OTHER) == cip.SUCCESS

    device.ip("link delete eth0")
    device.ip(f"link add eth0 up type veth peer name eth0 netns {plc.name}")
    plc.ip("link set eth0 up")
    adapter.wait_for_log("eth0 is back")
    wait_for_value(lambda: a.addresses(device), ["192.0.2.10/24"])


def test_an_address_set_by_pycomm3_outlasts_a_reset_and_a_kill(
    start_adapter, device, plc, make_scanner, assert_io_through_xdp
):
    adapter = start_adapter(a.without_address(device), *FIXED, "network.apply_changes=at-reset")
    a.wait_until_served(adapter, ADAPTER_ADDRESS)
    with plc.entered(), CIPDriver(ADAPTER_ADDRESS) as driver:
        target = {"class_code": cip.TCP_IP, "instance": 1, "attribute": a.CONFIGURATION}
        reply = driver.generic_message(
            cip.SET, **target, request_data=OTHER, connected=False, route_path=False
        )
    assert not reply.error
    scanner = make_scanner(plc)
    assert (a.number(scanner, a.STATUS), a.number(scanner, a.CAPABILITY)) == (0x21, 0xD5)
    assert a.read(scanner, a.CONFIGURATION) == OTHER
    assert a.addresses(device) == ["192.0.2.10/24"]

    a.reset(adapter, scanner)
    assert_io_through_xdp(adapter, OTHER_ADDRESS)
    assert a.addresses(device) == ["192.0.2.77/24"]

    adapter.kill()
    a.without_address(device)
    adapter.start()
    assert adapter.log_lines("ip_configuration", "win over the configuration")
    assert_io_through_xdp(adapter, OTHER_ADDRESS)

    a.reset(adapter, make_scanner(plc, OTHER_ADDRESS), kind=1)
    assert_io_through_xdp(adapter, ADAPTER_ADDRESS)
    assert a.addresses(device) == ["192.0.2.10/24"]


def test_a_change_is_acknowledged_and_then_applied_at_once(
    start_adapter, device, plc, make_scanner
):
    adapter = start_adapter(device, *FIXED, NO_PROBING)
    session = make_scanner(plc).session
    wanted = a.configuration("192.0.2.77/25", "192.0.2.1", ("192.0.2.2", "192.0.2.3"), "a.example")
    assert a.write_all(session, a.STATIC + wanted + a.string("press")) == cip.SUCCESS
    session.wait_closed()
    a.wait_until_served(adapter, OTHER_ADDRESS)
    assert a.addresses(device) == ["192.0.2.77/25"]
    adapter.kill()
    adapter.start()
    scanner = make_scanner(plc, OTHER_ADDRESS)
    assert a.read(scanner, a.CONFIGURATION) == wanted
    assert a.read(scanner, a.HOST_NAME) == a.string("press")


def test_refused_settings_change_nothing(start_adapter, device, plc, make_scanner):
    adapter = start_adapter(device, *FIXED, NO_PROBING)
    scanner = make_scanner(plc)
    assert a.write(scanner, a.CONFIGURATION, a.configuration("192.0.2.255/24")) == (0x09,)
    assert a.write_all(scanner, a.STATIC + OTHER + a.string("no good")) == (0x09,)
    connection = scanner.open()
    assert a.write(scanner, a.CONFIGURATION, OTHER) == (0x10,)
    assert a.write(scanner, a.CONTROL, a.DHCP) == (0x10,)
    connection.close()
    a.reset(adapter, scanner)
    assert a.read(scanner, a.CONFIGURATION) == a.configuration("192.0.2.10/24")
    assert not adapter.log_lines("win over")


def test_the_gateway_serves_our_address_alone(network, start_adapter, assert_io_through_xdp):
    device, _, remote = network.routed()
    adapter = start_adapter(a.without_address(device), *FIXED, GATEWAY, NO_PROBING)
    assert_io_through_xdp(adapter, ADAPTER_ADDRESS, remote)
    assert device.ip("route show default") == []
    assert device.run("ip", "route", "get", REMOTE_ADDRESS, check=False).returncode
    assert "gateway" not in device.ip(f"route get 192.0.2.99 from {ADAPTER_ADDRESS}")[0]


def test_what_a_killed_daemon_left_is_cleared_away(start_adapter, device):
    def state():
        return a.addresses(device), device.ip("rule"), device.ip("-4 route show table all")

    a.without_address(device).ip("address add 203.0.113.5/24 dev eth0")
    device.ip("route add default via 203.0.113.1")
    before = state()
    start_adapter(device, *FIXED, GATEWAY, NO_PROBING).kill()
    assert len(device.ip("rule")) == len(before[1]) + 1

    moved = "network.address=192.0.2.77/24"
    start_adapter(device, *FIXED, moved, GATEWAY, NO_PROBING, "network.default_route=yes").kill()
    assert a.addresses(device) == ["203.0.113.5/24", "192.0.2.77/24"]
    assert device.ip(f"route get {REMOTE_ADDRESS}")[0]["gateway"] == "192.0.2.1"

    start_adapter(device, "network.addressing=bootp")
    assert state() == before


def test_a_managed_interface_that_is_made_anew_gets_its_address(
    network, start_adapter, device, plc, make_scanner
):
    adapter = start_adapter(device, *FIXED)
    device.ip("link delete eth0")
    adapter.wait_for_log("has gone")
    network.cable(device, plc)
    plc.add_address(plc.address)
    a.wait_until_served(adapter, ADAPTER_ADDRESS)
    assert a.number(make_scanner(plc), a.STATUS) == 1


def test_a_managed_interface_that_returns_unseen_with_its_old_index_gets_its_address(
    start_adapter, device, plc, assert_io_through_xdp
):
    adapter, index = start_adapter(a.without_address(device), *FIXED), device.link()["ifindex"]
    a.wait_until_served(adapter, ADAPTER_ADDRESS)
    adapter.process.send_signal(signal.SIGSTOP)
    device.ip("link delete eth0")
    device.ip(f"link add eth0 index {index} type veth peer name eth0 netns {plc.name}")
    adapter.process.send_signal(signal.SIGCONT)
    plc.ip("link set eth0 up")
    plc.add_address(plc.address)
    adapter.wait_for_log("eth0 is back")
    assert_io_through_xdp(adapter, ADAPTER_ADDRESS)


def test_without_privilege_a_fixed_address_is_an_error(make_adapter, device):
    assert "CAP_NET_ADMIN" in make_adapter(device, *FIXED).start_and_fail(WITHOUT_CAPABILITIES)


def test_an_adopted_address_needs_no_privilege(start_adapter, device, plc, make_scanner):
    start_adapter(device, "network.addressing=static", wrapper=WITHOUT_CAPABILITIES)
    scanner = make_scanner(plc)
    assert not a.number(scanner, a.CAPABILITY) & 0x85
    assert a.write(scanner, a.CONTROL, a.DHCP) == (0x09,)


def test_the_e6581581_profile_takes_a_new_address_at_its_next_start(
    start_adapter, device, plc, make_scanner
):
    adapter = start_adapter(device, config=profile("toshiba-e6581581"))
    scanner = make_scanner(plc)
    assert a.write_all(scanner, a.STATIC + OTHER + a.string("drive")) == cip.SUCCESS
    everything = scanner.ask(cip.request(cip.GET_ALL, cip.path(cip.TCP_IP, 1))).value()
    fixed_part = bytes.fromhex("1d000000 00000000 0200 20f6 2401")
    assert everything[4:] == fixed_part + OTHER + a.string("drive")
    assert a.addresses(device) == ["192.0.2.10/24"]
    a.reset(adapter, scanner)
    a.wait_until_served(adapter, OTHER_ADDRESS)
    a.reset(adapter, make_scanner(plc, OTHER_ADDRESS), kind=1)
    a.wait_until_served(adapter, ADAPTER_ADDRESS)


def test_the_e6581741_profile_detects_conflicts_and_keeps_16_characters(
    start_adapter, device, plc, make_scanner
):
    start_adapter(device, config=profile("toshiba-e6581741"))
    scanner = make_scanner(plc)
    assert a.number(scanner, a.CAPABILITY) & 0x80
    assert (a.read(scanner, a.DETECTION), a.read(scanner, a.LAST_CONFLICT)) == (b"\1", bytes(35))
    assert a.write(scanner, a.HOST_NAME, a.string("abcdefghijklmnopqrst")) == cip.SUCCESS
    assert a.read(scanner, a.HOST_NAME) == a.string("abcdefghijklmnop")
