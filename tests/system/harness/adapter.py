import json
import signal
from pathlib import Path

from harness.programs import ENIPCTL, ENIPD, run
from harness.waiting import wait_for_value, wait_until


class Adapter:
    """An enipd with its own configuration file, control socket and state directory."""

    def __init__(self, host, directory: Path, config="", settings=(), interface="eth0"):
        self.host = host
        self.socket = directory / "enipd.sock"
        self.state_dir = directory / "state"
        self.config_file = directory / "enipd.conf"
        self.config_file.write_text(config)
        self.command = [ENIPD, "-c", self.config_file, "-i", interface]
        for setting in (f"daemon.socket={self.socket}", f"daemon.state_dir={self.state_dir}"):
            self.command += ["--set", setting]
        for setting in settings:
            self.command += ["--set", setting]
        self.process = None

    def start(self, wrapper=()):
        """`wrapper` is a command that goes on to execute enipd, such as setpriv."""
        self.process = self.host.start(*wrapper, *self.command)
        wait_until(
            lambda: "enipd: ready" in self.log or not self.process.running, "enipd to be ready"
        )
        assert self.process.running, f"enipd did not start:\n{self.process.output}"
        return self

    def start_and_fail(self, wrapper=()):
        """Returns the one line that a failed start gives."""
        process = self.host.start(*wrapper, *self.command)
        status = process.wait()
        lines = process.output.splitlines()
        assert (status, len(lines)) == (1, 1), f"status {status}:\n{process.output}"
        return lines[0]

    def stop(self):
        status = self.process.stop()
        assert status == 0, f"enipd ended with status {status}:\n{self.process.output}"
        self.process = None

    def kill(self):
        self.process.stop(signal.SIGKILL)
        self.process = None

    def close(self):
        """Fails unless an enipd that should be running still is, and ends cleanly."""
        if self.process:
            print(self.process.output)
            assert self.process.running, f"enipd died:\n{self.process.output}"
            self.stop()

    @property
    def launcher(self):
        """The ID of the daemon's one child."""
        pid = self.process.pid
        return int(Path(f"/proc/{pid}/task/{pid}/children").read_text())

    @property
    def log(self):
        return self.process.output.splitlines()

    def log_lines(self, *words):
        return [line for line in self.log if all(word in line for word in words)]

    def wait_for_log(self, *words):
        return wait_until(lambda: self.log_lines(*words), f"a log line with {words}")[0]

    def enipctl(self, *arguments, **options):
        return run(ENIPCTL, "--socket", self.socket, *arguments, **options)

    def query(self, *arguments):
        return json.loads(self.enipctl(*arguments, "--json").stdout)

    def status(self):
        return self.query("status")

    def connections(self):
        return self.query("connections")["connections"]

    def incidents(self):
        return self.query("connections")["incidents"]

    def wait_for_connections(self, *types):
        """Until the live connections are exactly of these types, in any order."""
        wait_for_value(lambda: sorted(each["type"] for each in self.connections()), sorted(types))
