import itertools
import shlex
import socket
from contextlib import ExitStack
from pathlib import Path
from subprocess import DEVNULL, CompletedProcess, Popen

from harness.waiting import wait_until
from vm.initramfs import build_initramfs
from vm.kernel import Kernel

# Emulation on a busy host is slow. Only a failing test waits this long.
PATIENCE = 90
BOOT_PATIENCE = 300
LIFETIME = ("timeout", "--kill-after=2", "1200")

ISOLATED_CPU = 1
KERNEL_OPTIONS = (
    # As docs/real-time.md advises.
    f"isolcpus=managed_irq,domain,{ISOLATED_CPU} rcu_nocbs={ISOLATED_CPU} irqaffinity=0",
    "console=ttyS0 loglevel=5 panic=-1",
    # These checks cost seconds in emulation, and the first fails if the host stalls.
    "no_timer_check cryptomgr.notests mitigations=off",
)
QEMU_NICS = {"virtio_net": "virtio-net-pci", "e1000e": "e1000e"}


def _nic_options():
    """Two NICs for each driver, on a hub of their own that leads nowhere else."""
    for hub, model in enumerate(QEMU_NICS.values()):
        for end in (f"hub{hub}a", f"hub{hub}b"):
            yield from ("-netdev", f"hubport,id={end},hubid={hub}")
            yield from ("-device", f"{model},netdev={end},romfile=")


class Guest:
    """A running virtual machine."""

    def __init__(self, directory: Path, cleanup: ExitStack):
        kernel, initramfs = Kernel(), directory / "initramfs"
        build_initramfs(kernel, initramfs)
        cleanup.callback(initramfs.unlink)
        self._console = directory / "console"
        self._numbers = itertools.count()
        self._lost = False
        self._port, far_end = socket.socketpair()
        cleanup.enter_context(self._port)
        with far_end, self._console.open("w") as console:
            qemu = Popen(
                [
                    *(*LIFETIME, "qemu-system-x86_64", "-nodefaults", "-no-user-config"),
                    *("-machine", "q35", "-accel", "tcg", "-smp", "2", "-m", "768"),
                    *("-display", "none", "-no-reboot", "-serial", "stdio"),
                    *("-chardev", f"socket,id=commands,fd={far_end.fileno()}"),
                    *("-serial", "chardev:commands", *_nic_options()),
                    *("-kernel", kernel.image, "-initrd", initramfs),
                    *("-append", " ".join(KERNEL_OPTIONS)),
                ],
                stdin=DEVNULL,
                stdout=console,
                stderr=console,
                pass_fds=[far_end.fileno()],
            )
        cleanup.callback(qemu.wait)
        cleanup.callback(qemu.terminate)
        self._read_answer("booting", BOOT_PATIENCE)

    def _read_answer(self, command, timeout):
        answer = b""
        self._port.settimeout(timeout)
        while answer.count(0) < 3:
            try:
                more = self._port.recv(1 << 16)
            except TimeoutError:
                more = None
            self._lost = not more
            assert more, f"no answer to {command}:\n{self._console.read_text(errors='replace')}"
            answer += more
        stdout, stderr, status, _ = answer.decode(errors="replace").split("\0")
        return CompletedProcess(command, int(status), stdout, stderr)

    def shell(self, line, check=True):
        assert not self._lost, "the guest has stopped answering"
        self._port.sendall(f"{line}\n".encode())
        result = self._read_answer(line, PATIENCE)
        assert not check or result.returncode == 0, (
            f"{line} gave status {result.returncode}:\n{result.stdout}\n{result.stderr}"
        )
        return result

    def run(self, *command, **options):
        return self.shell(shlex.join(map(str, command)), **options)

    def read(self, path):
        return self.shell(f'echo "$(<{path})"').stdout

    def new_path(self):
        return f"/tmp/{next(self._numbers)}"

    def wait_until(self, condition, what):
        return wait_until(condition, what, PATIENCE)


class Job:
    """A program in the guest's background. Its standard output and error go to `output`."""

    def __init__(self, guest, *command):
        self._guest = guest
        self._file = guest.new_path()
        self._status = None
        line = f": >{self._file}; {shlex.join(map(str, command))} &>{self._file} & echo $!"
        self.pid = int(guest.shell(line).stdout)

    @property
    def output(self):
        return self._guest.read(self._file)

    @property
    def running(self):
        return self._guest.run("kill", "-0", self.pid, check=False).returncode == 0

    def stop(self, signal="TERM"):
        """Returns the exit status."""
        if self._status is None:
            line = f"kill -{signal} {self.pid}; wait {self.pid}"
            self._status = self._guest.shell(line, check=False).returncode
        return self._status
