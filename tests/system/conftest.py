"""Fixtures. A test that names only `scanner` gets the default adapter at the end of a cable.

To change the configuration, call `start_adapter`, or override the `config` fixture.
"""

import os
import tempfile
from contextlib import ExitStack
from pathlib import Path

import pytest

pytest.register_assert_rewrite("harness")

from harness.adapter import Adapter  # noqa: E402
from harness.application import Application  # noqa: E402
from harness.capture import Capture  # noqa: E402
from harness.network import ADAPTER_ADDRESS, Network  # noqa: E402
from harness.scanner import Scanner  # noqa: E402


@pytest.fixture
def cleanup():
    with ExitStack() as stack:
        yield stack


@pytest.fixture
def network(cleanup):
    assert os.geteuid() == 0, "the system tests need root; run: sudo scripts/test"
    return Network(cleanup)


@pytest.fixture
def hosts(network):
    return network.pair()


@pytest.fixture
def device(hosts):
    """The adapter's host."""
    return hosts[0]


@pytest.fixture
def plc(hosts):
    """The scanner's host."""
    return hosts[-1]


@pytest.fixture
def make_adapter(cleanup):
    """make_adapter(host, "section.key=value"..., config=TEXT) gives one that is not started."""

    def make(host, *settings, config="", interface="eth0"):
        # Not tmp_path, which can be too long for the name of a socket.
        directory = cleanup.enter_context(tempfile.TemporaryDirectory(prefix="enipd-test-"))
        return Adapter(host, Path(directory), config, settings, interface)

    return make


@pytest.fixture
def start_adapter(make_adapter):
    """As make_adapter, and starts it. The test fails if it then dies."""
    with ExitStack() as adapters:

        def start(host, *settings, wrapper=(), **options):
            adapter = make_adapter(host, *settings, **options)
            adapters.callback(adapter.close)
            return adapter.start(wrapper)

        yield start


@pytest.fixture
def make_scanner(cleanup):
    with ExitStack() as scanners:

        def make(host, target=ADAPTER_ADDRESS):
            scanner = Scanner(host, target)
            scanners.callback(scanner.close)
            return scanner

        yield make


@pytest.fixture
def attach(cleanup):
    """attach(adapter) gives an application."""

    def open_handle(adapter):
        application = Application(adapter.socket)
        cleanup.callback(application.close)
        return application

    return open_handle


@pytest.fixture
def config():
    return ""


@pytest.fixture
def adapter(start_adapter, device, config):
    return start_adapter(device, config=config)


@pytest.fixture
def scanner(adapter, make_scanner, plc):
    return make_scanner(plc)


@pytest.fixture
def application(adapter, attach):
    return attach(adapter)


@pytest.fixture
def capture(plc, tmp_path):
    return Capture(plc, tmp_path / "scanner.pcap")


@pytest.fixture
def refereed(capture):
    """tshark must find nothing wrong with the test's traffic."""
    yield
    capture.referee()


@pytest.fixture
def replies_refereed(capture):
    """The same, for the adapter's half of it."""
    yield
    capture.referee(sender=ADAPTER_ADDRESS)
