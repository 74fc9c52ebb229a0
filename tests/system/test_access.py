"""Who may talk to the adapter, who may change it, and what they cannot guess."""

from functools import reduce
from itertools import pairwise
from operator import or_

import pytest

from harness import cip
from harness import objects as o
from harness.data import assert_data_goes_both_ways, pattern
from harness.forward import INPUT_ONLY, ForwardOpen
from harness.network import ADAPTER_ADDRESS, SCANNER_ADDRESS
from harness.scanner import IO_PORT
from harness.waiting import wait_for_value

OTHER_HOST = "192.0.2.21"
NOT_PERMITTED = (0x0F,)
INACTIVITY_TIMEOUT = (cip.TCP_IP, 1, 13)


@pytest.mark.parametrize("path", ["xdp", "udp"])
def test_a_host_that_is_not_allowed_drives_no_outputs(
    path, start_adapter, device, plc, make_scanner, attach
):
    plc.add_address(OTHER_HOST)
    adapter = start_adapter(device, f"access.allow={SCANNER_ADDRESS}", f"realtime.io_path={path}")
    scanner, application = make_scanner(plc), attach(adapter)
    connection = scanner.open(sending=False)
    connection.send(pattern(1))
    application.wait_for(150, pattern(1))

    stranger = plc.socket()
    stranger.bind((OTHER_HOST, IO_PORT + 1))
    stranger.sendto(connection.next_packet(pattern(2)), (ADAPTER_ADDRESS, IO_PORT))
    counter = "filtered" if path == "xdp" else "rejected"
    wait_for_value(lambda: adapter.status()["packets"][counter], 1)
    assert application.read(150).data == pattern(1)


@pytest.mark.parametrize("config", [f"[access]\nchange = {SCANNER_ADDRESS}"], ids=[""])
def test_a_host_outside_the_change_list_may_only_read(adapter, plc, scanner, application):
    plc.add_address(OTHER_HOST)
    reader = scanner.new_session(OTHER_HOST)
    assert reader.get_number(*INACTIVITY_TIMEOUT) == 120
    assert reader.ask(ForwardOpen(**INPUT_ONLY).open_request()).status == cip.SUCCESS

    assert reader.set(*INACTIVITY_TIMEOUT, cip.uint(77)) == NOT_PERMITTED
    assert reader.set(cip.ASSEMBLY, 150, 3, pattern(1)) == NOT_PERMITTED
    assert reader.ask(o.reset_request()).status == NOT_PERMITTED
    assert reader.ask(ForwardOpen().open_request()).status == NOT_PERMITTED
    assert adapter.log_lines(OTHER_HOST, "access.change")

    assert scanner.set(*INACTIVITY_TIMEOUT, cip.uint(77)) == cip.SUCCESS
    assert_data_goes_both_ways(scanner.open(), application)


def test_handles_and_connection_ids_follow_no_pattern(make_adapter, device, plc, make_scanner):
    adapter, scanner = make_adapter(device), make_scanner(plc)

    def draw():
        client = scanner.new_session()
        io = scanner.open(through=client, sending=False)
        explicit = scanner.open_explicit(through=client)
        io.close()
        client.close()
        return client.handle, io.output_id, explicit.output_id

    runs = []
    for _ in range(2):
        adapter.start()
        runs.append([draw() for _ in range(32)])
        adapter.stop()

    assert not set(runs[0]) & set(runs[1])
    for numbers in zip(*runs[0], *runs[1], strict=True):
        assert reduce(or_, (a ^ b for a, b in pairwise(numbers))) == 0xFFFFFFFF
        assert len({(b - a) & 0xFFFFFFFF for a, b in pairwise(numbers)}) > 60
