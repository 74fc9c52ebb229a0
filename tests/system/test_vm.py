"""enipd on PREEMPT_RT and on real drivers. The machine is emulated, so no time is judged."""

import json
import re
from contextlib import ExitStack

import pytest

from harness.network import ADAPTER_ADDRESS
from vm.cell import SLOW_IO, Cell, lay_cables
from vm.guest import ISOLATED_CPU, QEMU_NICS, Guest

pytestmark = pytest.mark.slow

HOUR = 3600
INTERFACE_CONTROL = ("0xf6", 1, 6)
NEGOTIATE, FULL_DUPLEX_100 = "01000000", "02006400"
KERNEL_OOPSED, KERNEL_WARNED = 1 << 7, 1 << 9
# virtio-net spreads its interrupts over all CPUs, whatever irqaffinity says.
ALWAYS_CURABLE = {"throttling", "other-irqs"}


@pytest.fixture(scope="module")
def guest(tmp_path_factory):
    with ExitStack() as cleanup:
        guest = Guest(tmp_path_factory.mktemp("vm"), cleanup)
        lay_cables(guest, QEMU_NICS)
        yield guest
        taint = int(guest.read("/proc/sys/kernel/tainted"))
        assert not taint & (KERNEL_OOPSED | KERNEL_WARNED), guest.run("dmesg").stdout


@pytest.fixture
def make_cell(guest, cleanup):
    def make(cable, *settings, path="xdp", vlan=None):
        return Cell(guest, cleanup, cable, f"realtime.io_path={path}", *settings, vlan=vlan)

    return make


def test_cyclictest_runs_on_the_isolated_cpu_of_a_preempt_rt_kernel(guest):
    assert "PREEMPT_RT" in guest.read("/proc/sys/kernel/version")
    assert guest.read("/sys/devices/system/cpu/isolated") == str(ISOLATED_CPU)

    options = f"--affinity={ISOLATED_CPU} --priority=80 --interval=10000 --loops=50"
    guest.shell(f"cyclictest --quiet --mlockall {options} --json=/tmp/cyclictest")
    (thread,) = json.loads(guest.read("/tmp/cyclictest"))["thread"].values()
    assert (thread["cpu"], thread["cycles"]) == (ISOLATED_CPU, 50)


def assert_is_real_time(cell):
    status = cell.query("status")
    assert (status["cpu"], status["priority"], status["memory_locked"]) == (ISOLATED_CPU, 80, True)
    return status


@pytest.mark.parametrize(
    ("cable", "mode"), [("veth", "native"), ("virtio_net", "native"), ("e1000e", "generic")]
)
def test_io_runs_on_af_xdp_before_and_after_a_reset(make_cell, cable, mode):
    cell = make_cell(cable)
    assert assert_is_real_time(cell)["xdp"]["mode"] == mode
    assert [found["product_name"] for found in cell.enipscan("list")] == ["enipd"]
    datagrams = cell.socket_datagrams()
    cell.assert_echoes(b"before")

    cell.enipscan("reset")
    cell.wait_until_ready(times=2)
    assert assert_is_real_time(cell)["xdp"]["mode"] == mode
    cell.assert_echoes(b"after")
    assert cell.socket_datagrams() == datagrams


@pytest.mark.parametrize(
    ("cable", "path"), [("e1000e", "xdp"), ("virtio_net", "xdp"), ("e1000e", "udp")]
)
def test_io_runs_on_a_vlan_interface(make_cell, cable, path):
    cell = make_cell(cable, path=path, vlan=7)
    datagrams = cell.socket_datagrams()
    cell.assert_echoes(b"tagged")
    assert (cell.socket_datagrams() == datagrams) == (path == "xdp")


def examine(cell):
    result = cell.on_adapter("enipctl", "--socket", cell.socket, "doctor", "--json", check=False)
    findings = {each["check"]: each for each in json.loads(result.stdout)["findings"]}
    assert result.returncode == (4 if with_verdict(findings, "warning") else 0)
    return findings


def with_verdict(findings, verdict):
    return {check for check, finding in findings.items() if finding["verdict"] == verdict}


def tunable_state(guest, cell):
    """As the kernel tells it, without the doctor."""
    threads = guest.shell("cat /proc/[0-9]*/stat", check=False).stdout
    listing = guest.shell("grep . /proc/irq/*/smp_affinity_list").stdout
    affinities = re.findall(r"^/proc/irq/(\d+)/.*:(.*)$", listing, re.M)
    device = f"/sys/class/net/{cell.interface}/device"
    # A virtio device hangs below the PCI device that has the interrupts.
    own = cell.on_adapter("ls", f"{device}/msi_irqs", f"{device}/../msi_irqs", check=False)
    own = own.stdout.split()
    return {
        "throttling": guest.read("/proc/sys/kernel/sched_rt_runtime_us"),
        "nic-irqs": {irq: cpus for irq, cpus in affinities if irq in own},
        "other-irqs": {irq: cpus for irq, cpus in affinities if irq not in own},
        "nic-threads": {
            pid: fields.split()[37:39]  # priority and policy
            for pid, fields in re.findall(r"^(\d+) \((?:irq|napi)/.*\) (.*)$", threads, re.M)
        },
        "coalescing": cell.on_adapter("ethtool", "-c", cell.interface, check=False).stdout,
    }


@pytest.mark.parametrize(
    ("cable", "curable", "incurable"),
    [
        ("veth", ALWAYS_CURABLE, set()),
        ("virtio_net", ALWAYS_CURABLE | {"nic-irqs", "nic-threads"}, set()),
        ("e1000e", ALWAYS_CURABLE | {"nic-irqs", "nic-threads", "coalescing"}, {"xdp"}),
    ],
    ids=["veth", "virtio_net", "e1000e"],
)
def test_tune_cures_what_the_doctor_finds_and_goes_back(
    guest, make_cell, cleanup, cable, curable, incurable
):
    cell = make_cell(cable)
    findings, untuned = examine(cell), tunable_state(guest, cell)
    assert with_verdict(findings, "ok") >= {"daemon", "kernel", "isolation", "compaction"}
    assert with_verdict(findings, "warning") == curable | incurable, findings

    with ExitStack() as tuning:
        tuning.callback(cell.on_adapter, "tune", "--undo")
        cell.on_adapter("tune", "--socket", cell.socket)
        findings, tuned = examine(cell), tunable_state(guest, cell)
        assert with_verdict(findings, "warning") == incurable, findings
        assert {check for check in tuned if tuned[check] != untuned[check]} == curable
        assert set(tuned["nic-irqs"].values()) <= {str(ISOLATED_CPU)}
        assert set(tuned["other-irqs"].values()).isdisjoint({str(ISOLATED_CPU)})
        cell.assert_echoes(b"tuned")
    assert tunable_state(guest, cell) == untuned


def step_clock(guest, hours):
    wanted = int(guest.shell("echo $EPOCHSECONDS").stdout) + hours * HOUR
    guest.run("date", "-s", f"@{wanted}")
    assert 0 <= int(guest.shell("echo $EPOCHSECONDS").stdout) - wanted < HOUR


@pytest.mark.parametrize("path", ["xdp", "udp"])
def test_steps_of_the_wall_clock_disturb_neither_io_nor_its_watchdog(guest, make_cell, path):
    cell = make_cell("veth", path=path)
    load = cell.start_enipscan("load", *SLOW_IO, "--io-path", "udp", "--duration", "1000s")
    guest.wait_until(lambda: load.output, "enipscan load to start measuring")

    def step_both_ways(scanner):
        for hours in (5, -10):
            step_clock(guest, hours)
            cell.wait_for_packets(scanner, 20)

    report = cell.assert_echoes(b"steady", meanwhile=step_both_ways)
    assert cell.query("connections")["incidents"] == []
    assert 0 <= report["interval_us"]["min"] <= report["interval_us"]["max"] < HOUR * 1e6
    assert load.stop() == 0, load.output
    assert json.loads(load.output[load.output.index("{") :])["io"]["error_us"]["max"] < HOUR * 1e6

    scanner = cell.start_enipscan("io", "--rpi", "50ms", "--multiplier", "64")
    cell.wait_for_packets(scanner, 2)
    scanner.stop("KILL")
    step_clock(guest, -5)
    guest.wait_until(
        lambda: cell.query("get", "150")["values"][0]["state"] == "timed-out", "the timeout"
    )


def test_a_scanner_forces_the_speed_of_a_managed_port_until_a_factory_reset(guest, make_cell):
    cell = make_cell("e1000e", "network.addressing=static", f"network.address={ADAPTER_ADDRESS}/24")

    def wait_for_port(*lines):
        def show():
            return cell.on_adapter("ethtool", cell.interface).stdout

        guest.wait_until(lambda: {*lines} <= {*map(str.strip, show().splitlines())}, show)
        guest.wait_until(lambda: cell.answers, "enipd to answer")

    negotiated = ("Auto-negotiation: on", "Speed: 1000Mb/s")
    wait_for_port(*negotiated)
    assert cell.enipscan("get", *INTERFACE_CONTROL)["data"] == NEGOTIATE
    cell.enipscan("set", *INTERFACE_CONTROL, FULL_DUPLEX_100)
    assert cell.enipscan("get", *INTERFACE_CONTROL)["data"] == FULL_DUPLEX_100
    wait_for_port(*negotiated)

    cell.enipscan("reset")
    wait_for_port("Auto-negotiation: off", "Speed: 100Mb/s", "Duplex: Full")
    assert cell.enipscan("get", "0xf6", 1, 1, "--type", "udint")["value"] == 100
    cell.assert_echoes(b"forced")

    cell.enipscan("reset", 1)
    wait_for_port(*negotiated)
    assert cell.enipscan("get", *INTERFACE_CONTROL)["data"] == NEGOTIATE
