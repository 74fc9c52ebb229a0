"""enipctl metrics, and the web server with its page."""

import http.client
import json
import pwd
import re
import signal
import struct
import subprocess
from pathlib import Path

import pytest

from harness import signals
from harness.browser import Browser
from harness.programs import ENIPCTL
from harness.waiting import PATIENCE, wait_for_value, wait_until

PORT = 8818
URL = f"http://127.0.0.1:{PORT}/"


@pytest.fixture
def config():
    return signals.CONFIG


def start_server(adapter, *options):
    server = adapter.host.start(ENIPCTL, "--socket", adapter.socket, "serve", *options)
    wait_until(lambda: "\n" in server.output, "enipctl serve to start")
    assert server.output.startswith("Serving"), server.output
    return server


@pytest.fixture
def server(adapter):
    return start_server(adapter)


@pytest.fixture
def browser(server, device, tmp_path, cleanup):
    browser = Browser(device, tmp_path)
    cleanup.callback(browser.close)
    browser.open(URL)
    return browser


def fetch(host, path, method="GET", address="127.0.0.1", port=PORT, **headers):
    with host.entered():
        connection = http.client.HTTPConnection(address, port, timeout=PATIENCE)
        connection.request(method, path, headers=headers)
    with connection.getresponse() as response:
        response.body = response.read().decode()
    connection.close()
    return response


def samples_of(metrics):
    lines = [line.rsplit(" ", 1) for line in metrics.splitlines() if not line.startswith("#")]
    samples = {series: float(value) for series, value in lines}
    assert len(samples) == len(lines), "a series is repeated"
    return samples


def make_traffic(scanner):
    scanner.open_explicit()
    scanner.try_open(output_size=20)
    connection = scanner.open(outputs=struct.pack("<?f27x", True, 21.5))
    connection.next_packets(5)
    return connection


def process_status(pid):
    lines = Path(f"/proc/{pid}/status").read_text().splitlines()
    return {key: value.split() for key, value in (line.split(":", 1) for line in lines)}


def courier_of(server):
    return int(Path(f"/proc/{server.pid}/task/{server.pid}/children").read_text())


def test_metrics_count_the_traffic_and_quote_their_labels(adapter, scanner):
    connection = make_traffic(scanner)
    wait_until(lambda: adapter.query("get", "start")["values"][0]["live"], "outputs")
    metrics = adapter.enipctl("metrics").stdout
    samples = samples_of(metrics)
    expected = {
        "enipd_up": 1,
        "enipd_link_up": 1,
        "enipd_io_connections": 1,
        "enipd_explicit_connections": 1,
        "enipd_open_requests_total": 3,
        "enipd_open_refusals_total": 1,
        'enipd_assembly_live{assembly="100",direction="input"}': 0,
        'enipd_assembly_live{assembly="150",direction="output"}': 1,
    }
    assert {series: samples[series] for series in expected} == expected
    buckets = [value for series, value in samples.items() if "_bucket" in series]
    assert buckets == sorted(buckets)
    assert 4 <= buckets[-1] == samples["enipd_send_lateness_seconds_count"]
    labels = {json.loads(text) for text in re.findall(r'=("(?:[^"\\]|\\.)*")[,}]', metrics)}
    assert {signals.PRODUCT_NAME, signals.CONNECTION_NAME, str(connection.output_id)} <= labels


@pytest.mark.slow
def test_promtool_accepts_the_metrics(adapter, device, server, scanner):
    make_traffic(scanner)
    texts = [adapter.enipctl("metrics").stdout, fetch(device, "/metrics").body]
    adapter.stop()
    for text in [*texts, fetch(device, "/metrics").body]:
        result = subprocess.run(
            ["promtool", "check", "metrics"], input=text, capture_output=True, text=True
        )
        assert "enipd_up" in text
        assert (result.returncode, result.stdout + result.stderr) == (0, "")


def test_the_server_only_reads(adapter, device, server):
    eds = fetch(device, "/device.eds")
    assert eds.body == adapter.query("eds")["text"]
    assert adapter.query("eds")["name"] in eds.headers["Content-Disposition"]
    assert "default-src 'none'" in fetch(device, "/").headers["Content-Security-Policy"]
    assert fetch(device, "/", "HEAD").status == 200
    assert fetch(device, "/missing").status == 404
    assert {fetch(device, "/", method).status for method in ("POST", "PUT", "DELETE")} == {405}
    assert server.stop() == 0


def test_it_is_on_loopback_unless_told_otherwise(adapter, device, plc, server):
    with pytest.raises(ConnectionRefusedError):
        fetch(plc, "/", address=device.address)
    assert fetch(device, "/", Host=f"localhost:{PORT}").status == 200
    assert fetch(device, "/", Host="localhost.example").status == 403
    start_server(adapter, "--listen", f"{device.address}:80")
    assert fetch(plc, "/", address=device.address, port=80, Host="line.example").status == 200


def test_it_gives_up_root_and_leaves_nothing_behind(server):
    nobody, status = pwd.getpwnam("nobody"), process_status(server.pid)
    assert status["Uid"] == [str(nobody.pw_uid)] * 4 and status["Gid"] == [str(nobody.pw_gid)] * 4
    assert (status["Groups"], int(status["CapPrm"][0], 16)) == ([], 0)
    courier = courier_of(server)
    only_dac_override = ["0000000000000002"]
    wait_for_value(lambda: process_status(courier)["CapPrm"], only_dac_override)

    def courier_has_ended():
        try:
            return process_status(courier)["State"][0] == "Z"
        except (FileNotFoundError, ProcessLookupError):
            return True

    server.stop(signal.SIGKILL)
    wait_until(courier_has_ended, "the courier to end")


def test_it_serves_through_a_restart_of_the_daemon(adapter, device, server):
    adapter.stop()
    assert samples_of(fetch(device, "/metrics").body) == {"enipd_up": 0}
    state = fetch(device, "/state.json")
    assert state.status == 503 and "no enipd is running" in state.body
    assert adapter.enipctl("metrics", check=False).returncode == 3
    adapter.start()
    assert samples_of(fetch(device, "/metrics").body)["enipd_up"] == 1


def test_the_page_gets_a_bounded_share_of_a_large_device(start_adapter, device):
    config = "[assembly 1]\ndirection = input\nsize = 300\n" + "".join(
        f"[signal bit{i}]\nassembly = 1\ntype = BOOL\n" for i in range(2400)
    )
    adapter = start_adapter(device, config=config)
    start_server(adapter)
    shown = json.loads(fetch(device, "/state.json").body)["values"]
    assert (len(shown["values"]), shown["omitted"]) == (2000, 400)
    assert len(adapter.query("get")["values"]) == 2400


def test_a_failed_start_is_explained(adapter, device, server):
    for options, status, words in [
        ([], 1, "Address already in use"),
        (["--listen", "localhost"], 2, "--listen"),
        (["--listen", "0", "--user", "root"], 1, "not an unprivileged user"),
    ]:
        result = device.run(ENIPCTL, "--socket", adapter.socket, "serve", *options, check=False)
        assert result.returncode == status and words in result.stderr


@pytest.mark.slow
def test_the_page_shows_markup_as_text(adapter, plc, browser, scanner):
    make_traffic(scanner)
    temperature = ["temperature" + signals.HELP, f"21.5 {signals.UNITS}", "output 150", "run"]
    wait_until(lambda: temperature in browser.rows("values"), lambda: browser.rows("values"))
    wait_until(lambda: len(browser.rows("connections")) == 2, "both connections")

    assert browser.text("h1") == browser.evaluate("document.title") == signals.PRODUCT_NAME
    owner = [plc.address, signals.CONNECTION_NAME, "exclusive-owner"]
    assert browser.rows("connections")[0][:3] == owner
    [incident] = adapter.incidents()
    assert browser.rows("incidents")[0][2] == "Refused " + incident["text"]
    assert browser.rows("points") == [
        [f"{signals.CONNECTION_NAME} exclusive-owner", "Input", "100", "32", "16", "8"],
        ["", "Output", "150", "32 +H", "16", "8"],
        ["", "Configuration", "151", "0", "0", "0"],
        ["monitor input-only", "Input", "100", "32", "16", "8"],
        ["", "Output", "152", "0", "0", "0"],
    ]
    made_of_text = "img, body script, #values i, #connections b, #points b"
    assert browser.evaluate(f"document.querySelectorAll({made_of_text!r}).length") == 0
    assert browser.evaluate("document.querySelector('a[download]').href") == URL + "device.eds"
    requested = {each["request"]["url"] for each in browser.seen("Network.requestWillBeSent")}
    assert all(url.startswith((URL, "data:")) for url in requested) and len(requested) >= 4
    assert browser.seen("Runtime.exceptionThrown") + browser.seen("Log.entryAdded") == []


@pytest.mark.slow
def test_the_page_follows_the_machine(adapter, server, browser, scanner):
    def wait_for_lights(module, network):
        lights = "[...document.querySelectorAll('.light')].map(light => light.className)"
        wait_for_value(lambda: browser.evaluate(lights), [f"light {module}", f"light {network}"])

    def live_values():
        return browser.evaluate(
            "[...document.querySelectorAll('#values .value:not(.stale)')].map(v => v.textContent)"
        )

    def tallest_bar():
        bars = "[...document.querySelectorAll('#histogram i')].map(bar => bar.offsetHeight)"
        return max(browser.evaluate(bars))

    wait_for_lights("green", "green flashing")
    assert tallest_bar() == 0
    connection = scanner.open(outputs=struct.pack("<?f27x", True, 5), multiplier=256)
    wait_for_lights("green", "green")
    wait_until(lambda: f"5 {signals.UNITS}" in live_values() and tallest_bar(), "live values")

    connection.fall_silent()
    adapter.enipctl("set", "speed", "1")
    wait_for_lights("red flashing", "red flashing")
    wait_for_value(live_values, ["0", "0x0000"])  # the shared ones

    adapter.stop()
    wait_for_lights("off", "off")
    assert "no enipd is running" in browser.text("#alarm")
    adapter.start()
    wait_for_lights("green", "green flashing")
    assert browser.evaluate("document.getElementById('alarm').hidden")
    server.send_signal(signal.SIGSTOP)
    wait_for_lights("off", "off")
    assert "does not answer" in browser.text("#alarm")
