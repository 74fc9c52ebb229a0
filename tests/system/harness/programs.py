import os
import signal
import subprocess
import tempfile
from pathlib import Path

from harness.waiting import PATIENCE, wait_until

REPOSITORY = Path(__file__).resolve().parents[3]
BUILD = Path(os.environ.get("ENIPD_BUILD", REPOSITORY / "build"))
ENIPD = BUILD / "enipd"
ENIPCTL = BUILD / "enipctl"
ENIPSCAN = BUILD / "enipscan"
ECHO = BUILD / "examples" / "echo"
LIBRARY = BUILD / "libenipd.so"

# Nothing, least of all a real-time thread, outlives for long a test run that was killed.
LIFETIME = ("timeout", "--foreground", "--kill-after=2", "200")


def run(*command, check=True, **options):
    result = subprocess.run(
        [*LIFETIME, *map(str, command)],
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        **options,
    )
    assert not check or result.returncode == 0, (
        f"{command} gave status {result.returncode}:\n{result.stdout}{result.stderr}"
    )
    return result


class Background:
    """A running program. Its standard output and error go to `output` together."""

    def __init__(self, *command, **options):
        self._directory = tempfile.TemporaryDirectory(prefix="enipd-test-")
        self._output = Path(self._directory.name, "output")
        pid_file = Path(self._directory.name, "pid")
        pid_file.touch()
        # Signals are for the program itself, not for the timeout that wraps it.
        tell_pid = ("sh", "-c", 'echo $$ >"$0" && exec "$@"', pid_file)
        with self._output.open("w") as output:
            self._wrapper = subprocess.Popen(
                [*LIFETIME, *map(str, tell_pid + command)],
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                **options,
            )
        self.pid = int(wait_until(pid_file.read_text, f"{command} to start"))

    @property
    def output(self):
        return self._output.read_text(errors="replace")

    @property
    def running(self):
        return self._wrapper.poll() is None

    def send_signal(self, number):
        os.kill(self.pid, number)

    def wait(self, timeout=PATIENCE):
        return self._wrapper.wait(timeout)

    def stop(self, number=signal.SIGTERM):
        """Returns the exit status."""
        if self.running:
            self.send_signal(number)
        return self.wait()

    def close(self):
        try:
            self.stop(signal.SIGKILL)
        except ProcessLookupError:
            self.wait()
        self._directory.cleanup()
