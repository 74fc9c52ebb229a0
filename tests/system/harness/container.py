import re
import tempfile
from contextlib import suppress
from pathlib import Path

from harness.programs import Background, run
from harness.waiting import wait_for_value, wait_until

BOOT = Path(__file__).with_name("boot.sh")
ENVIRONMENT = ("env", "-i", "PATH=/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin")
SERVICE_PATIENCE = 60


def _own_cgroup():
    mount = run("findmnt", "--types=cgroup2", "--noheadings", "--output=TARGET").stdout.split()[0]
    path = Path("/proc/self/cgroup").read_text().partition("0::/")[2].splitlines()[0]
    return Path(mount, path)


def _remove_cgroup(cgroup):
    wait_until(lambda: "populated 0" in (cgroup / "cgroup.events").read_text(), "an empty cgroup")
    for folder in sorted(cgroup.glob("**/"), reverse=True):
        folder.rmdir()


class Container:
    """A real systemd on a throw-away copy of this machine's files, in the network of `host`.

    The folder `shared` is the same inside and outside.
    """

    def __init__(self, host, shared, cleanup):
        scratch = cleanup.enter_context(tempfile.TemporaryDirectory(prefix="enipd-test-"))
        cgroup = Path(tempfile.mkdtemp(prefix="enipd-test-", dir=_own_cgroup()))
        cleanup.callback(_remove_cgroup, cgroup)
        join_cgroup = ("sh", "-c", 'echo $$ >"$0" && exec "$@"', cgroup / "cgroup.procs")
        isolate = ["unshare", "--mount", "--pid", "--uts", "--ipc", "--cgroup", "--kill-child"]
        with host.entered():
            booter = Background(*join_cgroup, *isolate, BOOT, scratch, shared)
        cleanup.callback(booter.close)

        def init_process():
            assert booter.running, f"the container did not boot:\n{booter.output}"
            for pid in Path(f"/proc/{booter.pid}/task/{booter.pid}/children").read_text().split():
                with suppress(OSError):
                    if Path(f"/proc/{pid}/comm").read_text() == "systemd\n":
                        return pid

        pid = wait_until(init_process, "systemd to start", SERVICE_PATIENCE)
        self._enter = ("nsenter", "--all", f"--target={pid}", *ENVIRONMENT)
        self._cgroup = cgroup
        wait_until(self._has_booted, "systemd to finish booting", SERVICE_PATIENCE)
        cleanup.callback(lambda: print(self.run("journalctl", "--no-pager", check=False).stdout))

    def _has_booted(self):
        return self.run("systemctl", "is-active", "multi-user.target", check=False).returncode == 0

    def run(self, *command, **options):
        return run(*self._enter, *command, **options)

    def shell(self, script):
        return self.run("bash", "-euo", "pipefail", "-c", script).stdout

    def exists(self, path):
        return self.run("test", "-e", path, check=False).returncode == 0

    def show(self, unit, name):
        return self.run("systemctl", "show", "--value", "--property", name, unit).stdout.strip()

    def wait_for(self, unit, **properties):
        def shown():
            return {name: self.show(unit, name) for name in properties}

        wait_for_value(shown, properties, SERVICE_PATIENCE)

    def wait_for_log(self, unit, text, times=1):
        def found():
            lines = self.run("journalctl", "--output=cat", "--unit", unit).stdout.splitlines()
            return [line for line in lines if text in line][times - 1 :]

        wait_until(found, f"{unit} to log '{text}'", SERVICE_PATIENCE)

    def main_pid(self, unit):
        """As the test sees it."""
        inner = self.show(unit, "MainPID")
        processes = self._cgroup / self.show(unit, "ControlGroup").lstrip("/") / "cgroup.procs"
        for pid in processes.read_text().split():
            if re.search(rf"^NSpid:.*\t{inner}$", Path(f"/proc/{pid}/status").read_text(), re.M):
                return int(pid)
        raise AssertionError(f"{unit} has no main process")
