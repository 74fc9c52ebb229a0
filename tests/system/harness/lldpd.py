import json
import signal
import tempfile
from contextlib import contextmanager
from os import kill
from pathlib import Path

from harness.waiting import wait_until

# lldpd keeps a chroot under /run. "ip netns exec" gives it mounts of its own.
WITH_PRIVATE_RUN = ("sh", "-c", 'mount -t tmpfs none /run && exec "$@"', "sh")


class Lldpd:
    """An lldpd on a host's eth0, with its own socket and none of the machine's settings."""

    def __init__(self, host, cleanup):
        directory = Path(cleanup.enter_context(tempfile.TemporaryDirectory(prefix="enipd-test-")))
        directory.chmod(0o755)  # lldpcli runs as lldpd's user
        self.host = host
        self.socket = directory / "lldpd.sock"
        self._config = directory / "lldpd.conf"
        self._process = None

    def start(self, *commands):
        """The commands are lldpcli's, and hold from the first frame on."""
        self._config.write_text("".join(f"{command}\n" for command in commands))
        options = ("-d", "-I", "eth0", "-u", self.socket, "-O", self._config)
        self._process = self.host.start(*WITH_PRIVATE_RUN, "lldpd", *options)
        wait_until(
            lambda: "should resume operations" in self._process.output,
            lambda: f"lldpd to start:\n{self._process.output}",
        )
        return self

    def stop(self):
        self._process.stop()

    @contextmanager
    def hung(self):
        """The process that we started only supervises; its child serves the socket."""
        pid = self._process.pid
        children = Path(f"/proc/{pid}/task/{pid}/children").read_text().split()
        [worker] = (each for each in children if _name_of(each) == "lldpd")
        kill(int(worker), signal.SIGSTOP)
        try:
            yield
        finally:
            kill(int(worker), signal.SIGCONT)

    def cli(self, command):
        result = self.host.run("lldpcli", "-u", self.socket, "-f", "json0", *command.split())
        return json.loads(result.stdout)

    def timing(self):
        """The interval in seconds, and the hold."""
        [config] = self.cli("show configuration")["configuration"][0]["config"]
        return tuple(int(config[name][0]["value"]) for name in ("tx-delay", "tx-hold"))

    def status(self):
        return self.cli("show interfaces")["lldp"][0]["interface"][0]["status"][0]["value"]

    def heard_tlvs(self):
        """The neighbours' TLVs that lldpd does not decode, by OUI and subtype."""
        return {
            (tlv["oui"], int(tlv["subtype"])): bytes.fromhex(tlv["value"].replace(",", ""))
            for neighbour in self.cli("show neighbors details")["lldp"][0].get("interface", [])
            for group in neighbour.get("unknown-tlvs", [])
            for tlv in group["unknown-tlv"]
        }


def _name_of(pid):
    try:
        return Path(f"/proc/{pid}/comm").read_text().strip()
    except (FileNotFoundError, ProcessLookupError):
        return None
