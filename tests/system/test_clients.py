"""Clients that others wrote, with tshark looking on."""

import sys

import pytest
from ethernetip import EtherNetIP
from pycomm3 import CIPDriver

from harness import cip
from harness.application import State
from harness.data import ZEROS, pattern
from harness.network import ADAPTER_ADDRESS
from harness.waiting import wait_for_value

pytestmark = pytest.mark.usefixtures("adapter")


def bits_of(data):
    return [bool(byte >> bit & 1) for byte in data for bit in range(8)]


@pytest.fixture
def ethernetip(plc, capture):
    with plc.entered():
        client = EtherNetIP(ADAPTER_ADDRESS)
        connection = client.explicit_conn()
        client.startIO()
    yield client, connection
    connection.stopProduce()
    # Its listener must have left select() before the socket is closed.
    client.io_state = 0
    client.udpthread.join()
    client.udpsock.close()


def test_ethernetip_exchanges_cyclic_data_with_an_application(
    ethernetip, device, application, capture
):
    client, connection = ethernetip
    assert connection.registerSession() == 0
    inputs = client.registerAssembly(client.ENIP_IO_TYPE_INPUT, 32, 100, connection)
    outputs = client.registerAssembly(client.ENIP_IO_TYPE_OUTPUT, 32, 150, connection)
    untouched = device.udp_counters()
    assert connection.sendFwdOpenReq(100, 150, 151, multiplier=7, torpi=10, otrpi=10) == 0
    connection.produce()

    for turn in range(20):
        outputs[:] = bits_of(pattern(turn))
        application.write(100, pattern(f"inputs {turn}"))
        application.wait_for(150, pattern(turn))
        wait_for_value(lambda: inputs, bits_of(pattern(f"inputs {turn}")))

    connection.stopProduce()
    assert connection.sendFwdCloseReq(100, 150, 151) == 0
    application.wait_for(150, ZEROS, State.NOT_CONNECTED)
    assert device.udp_counters() == untouched
    assert {"cipcm", "cipio"} <= capture.referee()


def test_pycomm3_reads_the_identity(plc, refereed):
    with plc.entered():
        identity = CIPDriver.list_identity(ADAPTER_ADDRESS)
    assert (identity["product_name"], identity["ip_address"]) == ("enipd", ADAPTER_ADDRESS)
    assert identity["revision"] == {"major": 1, "minor": 1}


@pytest.mark.parametrize(
    ("path", "options"),
    [
        (ADAPTER_ADDRESS, {"connected": False, "route_path": False}),
        (f"{ADAPTER_ADDRESS}/bp/0", {"connected": False, "unconnected_send": True}),
        (ADAPTER_ADDRESS, {"connected": True}),
        (f"{ADAPTER_ADDRESS}/bp/0", {"connected": True}),
    ],
    ids=["unconnected", "unconnected-send", "connected", "connected-by-backplane"],
)
def test_pycomm3_gets_and_sets(path, options, adapter, plc, application, refereed):
    application.write(100, pattern(1))
    with plc.entered(), CIPDriver(path) as driver:

        def message(service, instance, data=b""):
            reply = driver.generic_message(service, cip.ASSEMBLY, instance, 3, data, **options)
            assert reply.error is None
            return reply.value

        assert message(cip.GET, 100) == pattern(1)
        message(cip.SET, 150, pattern(2))
        assert len(adapter.connections()) == options["connected"]
    application.wait_for(150, pattern(2), State.EXPLICIT)
    adapter.wait_for_connections()


def test_pycomm3_gets_with_its_trailing_route_bytes(plc, refereed):
    with plc.entered(), CIPDriver(ADAPTER_ADDRESS) as driver:
        reply = driver.generic_message(cip.GET, cip.IDENTITY, 1, 7, connected=False)
    assert reply.value == b"\x05enipd"


@pytest.mark.parametrize(
    "options", [["--simple"], [], ["--multiple"]], ids=["direct", "routed", "multiple-service"]
)
def test_cpppo_gets_and_sets(options, plc, application, refereed):
    application.write(100, pattern(1))
    outputs = bytes(range(32))
    operations = ["@1/1/7", "@4/100/3", f"@4/150/3=(SINT){','.join(map(str, outputs))}"]
    client = [sys.executable, "-m", "cpppo.server.enip.get_attribute", "-a", ADAPTER_ADDRESS]
    printed = plc.run(*client, *options, *operations).stdout
    assert str(list(b"\x05enipd")) in printed
    assert str(list(pattern(1))) in printed
    application.wait_for(150, outputs, State.EXPLICIT)


@pytest.mark.parametrize("scan", ["-sT", "-sU"], ids=["tcp", "udp"])
def test_nmap_finds_the_device(scan, plc, replies_refereed):
    """Only the replies are judged: the UDP scan opens with a probe of another protocol."""
    options = ["-n", "-Pn", scan, "-p", "44818", "--script", "enip-info"]
    printed = plc.run("nmap", *options, ADAPTER_ADDRESS).stdout
    assert "productName: enipd" in printed
    assert f"deviceIp: {ADAPTER_ADDRESS}" in printed
