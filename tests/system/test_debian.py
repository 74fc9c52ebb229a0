"""The Debian packages and their units, installed under a real systemd in a container."""

import os
import shutil
import signal
import struct

import pytest

from harness import cip, installed
from harness.binaries import assert_hardened
from harness.container import Container
from harness.leases import start_dnsmasq
from harness.programs import run
from harness.threads import real_time_thread, stopped
from harness.waiting import wait_until

pytestmark = pytest.mark.slow

UNIT = "enipd@eth0.service"
INACTIVITY_TIMEOUT = (0xF5, 1, 13)
LLDP_MANAGEMENT = 0x109


@pytest.fixture(scope="module")
def packages(tmp_path_factory):
    """The folder that holds them. Their source is gone."""
    folder = tmp_path_factory.mktemp("packages")
    source = installed.clone(folder)
    run(*installed.MAKE, "-C", source, "deb")
    assert run("git", "-C", source, "status", "--porcelain").stdout == ""
    for file in source.glob("build/deb/*_*"):
        shutil.move(file, folder)
    shutil.rmtree(source)
    return folder


def install(container, folder):
    container.run("dpkg", "--install", *(set(folder.glob("*.deb")) - set(folder.glob("*dbgsym*"))))


def listed_classes(scanner):
    classes = scanner.get(cip.MESSAGE_ROUTER, 1, 1)[2:]
    return [each for (each,) in struct.iter_unpack("<H", classes)]


@pytest.fixture
def container(packages, device, cleanup):
    container = Container(device, packages, cleanup)
    install(container, packages)
    return container


def test_lintian_has_no_error_or_warning(packages):
    run("lintian", "--allow-root", "--fail-on=error,warning", *packages.glob("*.changes"))


def test_the_binaries_are_hardened_and_of_the_packages_version(packages, tmp_path):
    [package] = packages.glob("enipd_*.deb")
    run("dpkg-deb", "--extract", package, tmp_path)
    for program in ("enipd", "enipctl", "enipscan"):
        assert_hardened(tmp_path / "usr/bin" / program)
    version = run("dpkg-deb", "--field", package, "Version").stdout
    assert run(tmp_path / "usr/bin/enipd", "--version").stdout == f"enipd {version}"


def test_installing_starts_nothing(container, device):
    assert container.shell("systemctl list-units --all --no-legend 'enipd*'") == ""
    assert container.shell("find /etc/systemd/system -name '*enipd*'") == ""
    assert "xdp" not in device.link()
    assert container.shell("id --name --group enipd") == "enipd\n"
    verdict = container.run("systemd-analyze", "verify", UNIT, "enipd-tune@eth0.service")
    assert verdict.stdout + verdict.stderr == ""


def test_the_service_comes_back_from_a_hang_and_a_crash(container, plc, make_scanner):
    scanner = make_scanner(plc)
    container.run("systemctl", "start", UNIT)
    installed.start_example(container, "/usr")
    installed.assert_echo_on_xdp(container, scanner)

    with stopped(real_time_thread(container.main_pid(UNIT))):
        container.wait_for(UNIT, StatusText="The real-time thread does not run")
        container.wait_for_log(UNIT, "Watchdog timeout")
    container.wait_for(UNIT, NRestarts="1", SubState="running")
    installed.assert_echo_on_xdp(container, scanner)

    os.kill(container.main_pid(UNIT), signal.SIGKILL)
    container.wait_for(UNIT, NRestarts="2", SubState="running")
    installed.assert_echo_on_xdp(container, scanner)

    container.run("systemctl", "stop", UNIT)
    assert container.show(UNIT, "Result") == "success"


def test_a_late_interface_with_a_dash_has_its_own_instance(container, network, device):
    unit = "enipd@plant-net.service"
    container.shell("printf '[identity]\\nproduct_name = Press\\n' >/etc/enipd/plant-net.conf")
    assert container.run("systemctl", "start", unit, check=False).returncode
    container.wait_for_log(unit, "Scheduled restart")
    network.cable(device, network.host("other"), one_end="plant-net")
    device.add_address("198.51.100.10", "plant-net")
    container.wait_for(unit, SubState="running")
    assert installed.status(container)["product_name"] == "Press"

    container.run("systemctl", "start", UNIT)
    assert "more than one" in container.run("enipctl", "status", check=False).stderr
    assert container.shell("ls /var/lib/enipd").split() == ["eth0", "plant-net"]
    container.run("systemctl", "stop", unit)
    assert installed.status(container)["interface"] == "eth0"


def test_a_wrong_configuration_is_shown_and_not_retried(container):
    container.shell("echo '[nonsense]' >/etc/enipd/eth0.conf")
    assert container.run("systemctl", "start", UNIT, check=False).returncode
    container.wait_for(UNIT, SubState="failed", NRestarts="0", ExecMainStatus="2")
    container.wait_for_log(UNIT, "/etc/enipd/eth0.conf:1: ")


def test_the_sandbox_allows_what_the_launcher_needs_but_guards_the_system(container):
    container.shell(f"""
        mkdir /etc/systemd/system/{UNIT}.d
        cat >/etc/systemd/system/{UNIT}.d/probe.conf <<END
[Service]
ExecStartPre=chown enipd:enipd /run/enipd/eth0 /var/lib/enipd/eth0
ExecStartPre=setpriv --reuid=enipd --regid=enipd --clear-groups --bounding-set=-all true
ExecStartPre=unshare --mount --pid --fork mount -t tmpfs tmpfs /run
ExecStartPre=systemctl start timers.target
ExecStartPre=sh -c '! touch /etc/enipd/file && ! touch /var/lib/file && ! unshare --net true'
END
        systemctl daemon-reload
        systemctl start {UNIT}
    """)
    assert container.show(UNIT, "SubState") == "running"


def test_the_service_reaches_lldpd(container, plc, make_scanner):
    container.shell(f"""
        printf '[lldp]\\nenable = yes\\n' >/etc/enipd/eth0.conf
        systemctl start lldpd {UNIT}
    """)
    scanner = make_scanner(plc)
    wait_until(lambda: LLDP_MANAGEMENT in listed_classes(scanner), "the LLDP classes")


def test_the_service_gets_an_address_by_dhcp(container, device, plc):
    device.ip("address flush dev eth0")
    start_dnsmasq(plc, f"--dhcp-host={device.mac()},192.0.2.77")
    container.shell(f"""
        printf '[network]\\naddressing = dhcp\\n' >/etc/enipd/eth0.conf
        systemctl start {UNIT}
    """)
    container.wait_for(UNIT, StatusText="At 192.0.2.77 on eth0, by XDP; I/O connections: 0")
    container.run("systemctl", "stop", UNIT)
    assert container.show(UNIT, "Result") == "success"


def test_tuning_follows_each_start(container):
    unit = "enipd-tune@eth0.service"
    container.shell(f"""
        sed -i 's/^ExecStart=.*/& --dry-run/' /lib/systemd/system/enipd-tune@.service
        systemctl enable {unit}
        systemctl start {UNIT}
    """)
    container.wait_for_log(unit, "Finished")
    os.kill(container.main_pid(UNIT), signal.SIGKILL)
    container.wait_for_log(unit, "Finished", times=2)


def test_an_upgrade_keeps_everything_and_a_purge_only_the_configuration(
    container, packages, plc, make_scanner
):
    container.shell(f"""
        printf '[identity]\\nproduct_name = Press\\n' >/etc/enipd/eth0.conf
        systemctl enable --now {UNIT}
        enipd=$(echo {packages}/enipd_*.deb)
        dpkg-deb --raw-extract $enipd /tmp/next
        sed -i 's/^Version: .*/&+next/' /tmp/next/DEBIAN/control
        dpkg-deb -Znone --build /tmp/next /tmp/next.deb
    """)
    make_scanner(plc).set(*INACTIVITY_TIMEOUT, bytes([77, 0]))
    before = container.main_pid(UNIT)
    container.run("dpkg", "--install", "/tmp/next.deb")
    assert container.main_pid(UNIT) == before
    container.run("systemctl", "restart", UNIT)
    assert installed.status(container)["product_name"] == "Press"
    assert make_scanner(plc).get_number(*INACTIVITY_TIMEOUT) == 77
    assert container.show(UNIT, "UnitFileState") == "enabled"

    container.run("dpkg", "--remove", "enipd")
    assert container.show(UNIT, "ActiveState") == "inactive"
    assert container.exists("/var/lib/enipd/eth0")
    container.run("dpkg", "--purge", "enipd")
    assert not container.exists("/var/lib/enipd")
    assert container.shell("find /etc/systemd/system -name '*enipd*'") == ""
    assert container.exists("/etc/enipd/eth0.conf")
