"""What the real-time thread must never do."""

from pathlib import Path

import pytest

from harness.data import assert_data_goes_both_ways
from harness.forward import CHANGE_OF_STATE, MULTICAST, SHORT_TIMEOUT
from harness.programs import run


@pytest.mark.parametrize("path", ["xdp", "udp"])
def test_it_neither_allocates_nor_locks(
    start_adapter, device, plc, make_scanner, attach, tmp_path, path
):
    library, source = tmp_path / "tell.so", Path(__file__).with_name("tell_on_threads.c")
    run("gcc", "-D_GNU_SOURCE", "-shared", "-fPIC", "-o", library, source)
    preload = ("env", f"LD_PRELOAD={library}")
    adapter = start_adapter(device, f"realtime.io_path={path}", wrapper=preload)
    scanner, application = make_scanner(plc), attach(adapter)

    for fields in ({}, {"trigger": CHANGE_OF_STATE}, {"input_type": MULTICAST}):
        connection = scanner.open(**fields)
        assert_data_goes_both_ways(connection, application)
        connection.close()
    connection = scanner.open(**SHORT_TIMEOUT)
    assert_data_goes_both_ways(connection, application)
    connection.fall_silent()
    adapter.wait_for_connections()

    assert "enipd allocates or locks" in adapter.log
    assert "enipd-rt allocates or locks" not in adapter.log
