import json
from contextlib import ExitStack

from harness.network import ADAPTER_ADDRESS, SCANNER_ADDRESS
from vm.guest import PATIENCE, Job

ON_ADAPTER = ("nsenter", "-n/run/netns/adapter", "-F")
ON_SCANNER = ("nsenter", "-n/run/netns/scanner", "-F")
ENDS = ((ON_ADAPTER, ADAPTER_ADDRESS), (ON_SCANNER, SCANNER_ADDRESS))
# Half a minute may pass without a packet.
SLOW_IO = ("--rpi", "50ms", "--multiplier", "512")


def lay_cables(guest, drivers):
    """Gives both namespaces one end of each cable, as an interface with its driver's name."""
    guest.shell("ip netns add adapter && ip netns add scanner")
    guest.shell("ip -n adapter link add name veth type veth peer name veth netns scanner")
    for driver in drivers:
        paths = guest.shell(f"echo /sys/bus/*/drivers/{driver}/*/net/*").stdout.split()
        for path, namespace in zip(paths, ("adapter", "scanner"), strict=True):
            guest.shell(f"ip link set {path.split('/')[-1]} netns {namespace} name {driver}")
    for place, _ in ENDS:
        for interface in ("lo", "veth", *drivers):
            guest.run(*place, "ip", "link", "set", "dev", interface, "up")


class Cell:
    """enipd with the echo example at one end of a cable, and enipscan at the other."""

    def __init__(self, guest, cleanup: ExitStack, cable, *settings, vlan=None):
        self._guest = guest
        self._cleanup = cleanup
        self.interface = f"{cable}.{vlan}" if vlan else cable
        for place, address in ENDS:
            if vlan:
                self._ip(place, f"link add link {cable} {self.interface} up type vlan id {vlan}")
                cleanup.callback(self._ip, place, f"link delete {self.interface}")
            self._ip(place, f"address add {address}/24 broadcast + dev {self.interface}")
            cleanup.callback(self._ip, place, f"address flush dev {self.interface}")
        self._start_daemon(settings)
        self.wait_for_link()
        self.echo = self._start("enipd-echo", self.socket)

    def _ip(self, place, arguments):
        return self._guest.run(*place, "ip", *arguments.split()).stdout

    def _start(self, *command):
        job = Job(self._guest, *command)
        self._cleanup.callback(job.stop, "KILL")
        return job

    def _start_daemon(self, settings):
        directory = self._guest.new_path()
        self.socket = f"{directory}/enipd.sock"
        self._guest.run("mkdir", directory)
        command = ["enipd", "-i", self.interface]
        for each in (f"daemon.socket={self.socket}", f"daemon.state_dir={directory}/state"):
            command += ["--set", each]
        for each in settings:
            command += ["--set", each]
        self.daemon = self._start(*ON_ADAPTER, *command)
        self._cleanup.callback(self._stop_daemon)
        self.wait_until_ready()

    def _stop_daemon(self):
        status = self.daemon.stop()
        print(self.daemon.output)
        assert status == 0, f"enipd ended with status {status}"

    def wait_until_ready(self, times=1):
        self._guest.wait_until(
            lambda: self.daemon.output.count("enipd: ready") >= times or not self.daemon.running,
            "enipd to be ready",
        )
        assert self.daemon.running, self.daemon.output

    def wait_for_link(self):
        self._guest.wait_until(
            lambda: all(
                "state UP" in self._ip(place, f"link show dev {self.interface}")
                for place, _ in ENDS
            ),
            "carrier at both ends",
        )

    def on_adapter(self, *command, **options):
        """With the adapter's interfaces in /sys too."""
        return self._guest.run("ip", "netns", "exec", "adapter", *command, **options)

    def query(self, *arguments):
        result = self._guest.run("enipctl", "--socket", self.socket, *arguments, "--json")
        return json.loads(result.stdout)

    def _enipscan(self, command, arguments):
        options = ("--json", "--timeout", f"{PATIENCE // 2}s")
        return (*ON_SCANNER, "enipscan", command, ADAPTER_ADDRESS, *arguments, *options)

    def enipscan(self, command, *arguments, **options):
        return json.loads(self._guest.run(*self._enipscan(command, arguments), **options).stdout)

    @property
    def answers(self):
        command = (*ON_SCANNER, "enipscan", "list", ADAPTER_ADDRESS)
        return self._guest.run(*command, check=False).returncode == 0

    def start_enipscan(self, command, *arguments):
        return self._start(*self._enipscan(command, arguments))

    def wait_for_packets(self, scanner, count=10):
        """Until enipd has both sent and received this many more."""
        before = self.query("status")["packets"]

        def have_flowed():
            assert scanner.running, scanner.output
            now = self.query("status")["packets"]
            return all(now[way] >= before[way] + count for way in ("sent", "received"))

        self._guest.wait_until(have_flowed, lambda: f"I/O, with {self.query('status')['packets']}")

    def socket_datagrams(self):
        """How many the adapter's UDP stack has received and sent."""
        table = self._guest.read(f"/proc/{self.daemon.pid}/net/snmp").splitlines()
        names, values = (line.split() for line in table if line.startswith("Udp:"))
        return [int(values[names.index(name)]) for name in ("InDatagrams", "OutDatagrams")]

    def assert_echoes(self, data: bytes, meanwhile=lambda scanner: None):
        """Holds a Class 1 connection until `data` has come back. Returns enipscan's report."""
        scanner = self.start_enipscan("io", *SLOW_IO, "--data", data.hex())

        def is_echoed():
            assert scanner.running, scanner.output
            inputs = self.query("get", "100")["values"][0]["text"]
            return bytes.fromhex(inputs).startswith(data)

        self._guest.wait_until(is_echoed, lambda: f"the echo: {self.echo.output}")
        meanwhile(scanner)
        self.wait_for_packets(scanner)
        assert scanner.stop() == 0, scanner.output
        report = json.loads(scanner.output)
        assert bytes.fromhex(report["input_data"]).startswith(data)
        assert (report["lost"], report["timed_out"]) == (0, False)
        return report
