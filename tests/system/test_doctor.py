"""enipctl doctor and scripts/tune, on a made-up /proc and /sys and in a namespace of their own."""

import json
import os
import shutil
from pathlib import Path

import pytest

from harness.programs import BUILD, ENIPCTL, REPOSITORY, run

CPU = "sys/devices/system/cpu"
KERNEL_THREAD = 0x00200000

UNTUNED = {
    "proc/sys/kernel/osrelease": "6.1.0-amd64",
    "proc/sys/kernel/version": "#1 SMP PREEMPT_DYNAMIC",
    "proc/sys/kernel/sched_rt_runtime_us": "950000",
    "proc/sys/kernel/sched_rt_period_us": "1000000",
    "proc/sys/vm/compact_unevictable_allowed": "1",
    f"{CPU}/online": "0-3",
    f"{CPU}/isolated": "",
    f"{CPU}/cpu3/cpufreq/scaling_governor": "powersave",
    f"{CPU}/cpu3/cpuidle/state0/latency": "2",
    f"{CPU}/cpu3/cpuidle/state0/disable": "0",
    f"{CPU}/cpu3/cpuidle/state1/latency": "133",
    f"{CPU}/cpu3/cpuidle/state1/disable": "0",
    "proc/irq/2/smp_affinity_list": "0-3",  # has no handler
    "proc/irq/20/smp_affinity_list": "1-3",
    "proc/irq/20/ahci/.keep": "",
    "proc/irq/21/smp_affinity_list": "3",
    "proc/irq/21/eth01/.keep": "",
    "proc/irq/30/smp_affinity_list": "0-3",
    "proc/irq/30/eth0-TxRx-0/.keep": "",
    "proc/irq/31/smp_affinity_list": "0",
    "proc/irq/31/comp0@pci/.keep": "",
    "sys/class/net/eth0/device/msi_irqs/30": "msix",
    "sys/class/net/eth0/device/msi_irqs/31": "msix",
}
TUNED = UNTUNED | {
    "proc/sys/kernel/sched_rt_runtime_us": "-1",
    "proc/sys/vm/compact_unevictable_allowed": "0",
    f"{CPU}/cpu3/cpufreq/scaling_governor": "performance",
    f"{CPU}/cpu3/cpuidle/state1/disable": "1",
    "proc/irq/20/smp_affinity_list": "1-2",
    "proc/irq/21/smp_affinity_list": "0-2",
    "proc/irq/30/smp_affinity_list": "3",
    "proc/irq/31/smp_affinity_list": "3",
}


class Machine:
    def __init__(self, host, root: Path):
        self.host, self.root = host, root
        self.environment = {**os.environ, "ENIPD_BUILD": str(BUILD)}
        self.socket = "absent.sock"
        self.write(UNTUNED)

    def write(self, files):
        for name, text in files.items():
            (self.root / name).parent.mkdir(parents=True, exist_ok=True)
            (self.root / name).write_text(text + "\n")

    def files(self):
        paths = (path for path in self.root.rglob("*") if path.is_file())
        return {str(path.relative_to(self.root)): path.read_text().strip() for path in paths}

    def _run(self, *command, check):
        options = ("--root", self.root, "--socket", self.socket)
        return self.host.run(*command, *options, check=check, env=self.environment, cwd=self.root)

    def doctor(self, *options):
        return self._run(ENIPCTL, "doctor", *options, check=False)

    def findings(self, *options):
        answer = json.loads(self.doctor("--json", *options).stdout)
        return {finding["check"]: finding for finding in answer["findings"]}

    def tune(self, *options, check=True):
        return self._run(
            REPOSITORY / "scripts" / "tune", "--interface", "eth0", *options, check=check
        )


@pytest.fixture
def machine(network, tmp_path):
    return Machine(network.pair(queues=1)[0], tmp_path / "it's a [root]")


def warnings(findings):
    return {check for check, finding in findings.items() if finding["verdict"] == "warning"}


def test_every_warning_has_its_remedy_and_nothing_changes(machine):
    machine.write({"proc/77/comm": "irqbalance"})
    findings = machine.findings("--interface", "eth0")
    for_a_person = {"kernel", "isolation", "irqbalance"}
    for_tune = {"throttling", "compaction", "governor", "idle-states", "nic-irqs", "other-irqs"}
    assert warnings(findings) == for_a_person | for_tune
    assert all(findings[check]["advice"] for check in for_a_person)
    assert all(findings[check]["commands"] for check in for_tune)
    assert "domain,3 rcu_nocbs=3 irqaffinity=0-2" in findings["isolation"]["advice"][0]

    result = machine.doctor("--interface", "eth0")
    assert result.returncode == 4
    for finding in findings.values():
        commands = [each["command"] for each in finding["commands"]]
        assert all(
            text in result.stdout for text in [finding["text"], *finding["advice"], *commands]
        )
    assert machine.files() == UNTUNED | {"proc/77/comm": "irqbalance"}


def test_a_well_tuned_host_passes(machine):
    machine.write(TUNED | {"proc/sys/kernel/version": "#1 SMP PREEMPT_RT", f"{CPU}/isolated": "3"})
    result = machine.doctor("--interface", "eth0")
    assert result.returncode == 0, result.stdout
    assert "realtime.cpu" in machine.findings("--cpu", "1")["isolation"]["advice"][0]


@pytest.mark.parametrize(
    "device_file, own", [("msi_irqs/31", {"31"}), ("uevent", {"30"}), (None, set())]
)
def test_a_handlers_name_counts_only_for_a_device_that_lists_no_interrupts(
    machine, device_file, own
):
    shutil.rmtree(machine.root / "sys/class/net/eth0/device")
    if device_file:
        machine.write({f"sys/class/net/eth0/device/{device_file}": ""})
    commands = machine.findings("--interface", "eth0")["nic-irqs"]["commands"]
    assert {each["command"].split("/")[-2] for each in commands} == own


def test_without_an_interface_it_moves_no_interrupt(machine):
    findings = machine.findings()
    assert "--interface" in findings["nic"]["advice"][0]
    assert "smp_affinity" not in machine.doctor("--plan").stdout
    for options, words in (("--interface", "eth9"), "no interface"), (("--cpu", "4"), "not online"):
        result = machine.doctor(*options)
        assert result.returncode == 1 and words in result.stderr


@pytest.mark.parametrize(
    "setting, expected",
    [
        ("realtime.xdp_mode=native", set()),
        ("realtime.xdp_mode=generic", {"xdp"}),
        ("realtime.io_path=udp", {"xdp"}),
        ("realtime.priority=0", {"daemon"}),
    ],
)
def test_a_running_daemon_says_what_to_check(machine, start_adapter, setting, expected):
    adapter = start_adapter(machine.host, setting)
    machine.socket = adapter.socket
    machine.write({f"{CPU}/online": "0-1023"})
    answer = json.loads(machine.doctor("--json").stdout)
    assert (answer["interface"], answer["cpu"]) == ("eth0", adapter.status()["cpu"])
    assert warnings(machine.findings()) & {"xdp", "daemon"} == expected


def test_a_namesake_of_the_daemons_interface_is_left_alone(machine, adapter):
    machine.socket = adapter.socket
    assert "namespace" in machine.findings("--cpu", "3")["nic"]["advice"][0]


def test_the_advice_on_queues_works(network, tmp_path):
    machine = Machine(network.pair(queues=4)[0], tmp_path)
    [advice] = machine.findings("--interface", "eth0")["queues"]["advice"]
    machine.host.run(*advice[advice.index("ethtool") :].split())
    assert machine.findings("--interface", "eth0")["queues"]["verdict"] == "ok"


def test_tune_applies_the_remedies_and_takes_them_back(machine):
    planned = machine.tune("--dry-run").stdout
    assert machine.files() == UNTUNED
    assert machine.tune().stdout == planned
    assert machine.tune().stdout == "Nothing to change.\n"
    assert TUNED.items() <= machine.files().items()
    assert warnings(machine.findings("--interface", "eth0")) == {"kernel", "isolation"}

    machine.tune("--cpu", "1")
    tuned_twice = machine.files()
    assert "950000" in machine.tune("--undo", "--dry-run").stdout
    assert machine.files() == tuned_twice
    machine.tune("--undo")
    assert machine.files() == UNTUNED
    assert machine.tune("--undo").stdout == "Nothing to undo.\n"


def test_tune_raises_only_the_kernels_threads_of_the_nic(machine):
    cpus = os.sched_getaffinity(0)
    cpu = max(cpus)
    names = ("napi/eth0-8193", "irq/30-eth0-TxR", "irq/20-ahci", "napi/eth0-fake")
    stand_ins = {name: machine.host.start("sleep", "100").pid for name in names}

    def mirror():
        for name, pid in stand_ins.items():
            fields = Path(f"/proc/{pid}/stat").read_text().split()
            fields[8] = str(0 if "fake" in name else KERNEL_THREAD)
            status = Path(f"/proc/{pid}/status").read_text()
            files = {"comm": name, "stat": " ".join(fields), "status": status}
            machine.write({f"proc/{pid}/{file}": text for file, text in files.items()})

    def scheduling():
        pids = stand_ins.values()
        return [(os.sched_getparam(pid).sched_priority, os.sched_getaffinity(pid)) for pid in pids]

    machine.write({f"{CPU}/online": "0-1023"})
    mirror()
    machine.tune("--cpu", cpu, "--priority", "10")
    assert scheduling() == [(15, {cpu}), (15, cpus), (0, cpus), (0, cpus)]
    mirror()
    findings = machine.findings("--interface", "eth0", "--cpu", cpu, "--priority", "10")
    assert findings["nic-threads"]["verdict"] == "ok"

    machine.write({f"proc/{stand_ins['irq/30-eth0-TxR']}/comm": "its-successor"})
    machine.tune("--undo")
    assert scheduling() == [(0, cpus), (15, cpus), (0, cpus), (0, cpus)]


def test_tune_sets_the_nic_and_goes_on_after_a_refusal(machine, tmp_path):
    calls, library = tmp_path / "calls", tmp_path / "slow_nic.so"
    run("gcc", "-shared", "-fPIC", "-o", library, Path(__file__).with_name("slow_nic.c"))
    ethtool = tmp_path / "ethtool"
    ethtool.write_text(f'#!/bin/sh\necho "$*" >>{calls}\n[ "$1" != "$REFUSED" ]\n')
    ethtool.chmod(0o755)
    machine.environment |= {"LD_PRELOAD": str(library), "PATH": f"{tmp_path}:{os.environ['PATH']}"}
    coalescing = "-C eth0 adaptive-rx off rx-usecs 0", "-C eth0 adaptive-rx on rx-usecs 3"
    eee = "--set-eee eth0 eee off", "--set-eee eth0 eee on"

    def tune(*options, refused=""):
        machine.environment["REFUSED"] = refused
        calls.write_text("")
        return machine.tune(*options, check=False).returncode, calls.read_text().splitlines()

    assert tune() == (0, [coalescing[0], eee[0]])
    assert tune("--undo", refused="--set-eee") == (1, [eee[1], coalescing[1]])
    assert tune("--undo") == (0, [eee[1]])
    assert tune(refused="-C") == (1, [coalescing[0], eee[0]])
    assert tune("--undo") == (0, [eee[1]])
    assert machine.files() == UNTUNED
