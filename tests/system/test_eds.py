"""The EDS as another program reads it, and the ways of getting it."""

import logging

import pytest
from eds_pie.eds_pie import CIP_EDS

from harness import cip
from harness import objects as o
from harness.forward import MULTICAST, UNICAST
from harness.network import ADAPTER_ADDRESS
from harness.package import ASSEMBLIES, signals
from harness.programs import ENIPCTL, ENIPSCAN, run

RUN_IDLE_HEADER = 4
WITH_SIGNALS = ASSEMBLIES + signals(100, on="BOOL", level="REAL\noffset = 4\ncount = 2")
WITH_SIGNALS += signals(150, total="LREAL", speed="INT\nmin = -5\nmax = 5\nunits = m/s")
WITH_SIGNALS += signals(151, gain="UINT\ndefault = 7")
CONFIGS = {"default": "", "signals": WITH_SIGNALS} | {name: o.profile(name) for name in o.PROFILES}


def printed_eds(adapter):
    file = adapter.config_file.with_suffix(".eds")
    run("sh", "-c", '"$@" --eds >"$0"', file, *adapter.command)
    return file.read_bytes()


def fields_of(entry):
    return ["" if field.value is None else str(field.value) for field in entry.fields]


def forward_opens(eds, entry):
    """The fields of a Forward_Open for each trigger and kind of input that the entry offers."""
    fields = fields_of(entry)
    triggers, parameters = int(fields[0], 0), int(fields[1], 0)
    identity = ("VendCode", "ProdType", "ProdCode", "MajRev", "MinRev")
    common = {
        "prefix": cip.key(*(int(str(eds.get_value("Device", name)), 0) for name in identity)),
        "path": bytes.fromhex(fields[14]),
        "config_data": bytes(int(fields[10])) if fields[10] else None,
        "output_size": int(fields[3]),
        "input_size": int(fields[6]),
        "output_header": parameters >> 8 & 7 == RUN_IDLE_HEADER,
        "input_header": parameters >> 12 & 7 == RUN_IDLE_HEADER,
        "output_rpi": int(fields_of(eds.get_entry("Params", fields[2]))[11]),
        "rpi": int(fields_of(eds.get_entry("Params", fields[5]))[11]),
    }
    return [
        common | {"trigger": trigger, "input_type": input_type}
        for trigger in range(3)
        if triggers >> 16 + trigger & 1
        for input_type in (MULTICAST, UNICAST)
        if parameters >> 20 + input_type & 1
    ]


@pytest.mark.parametrize("config", CONFIGS.values(), ids=CONFIGS)
def test_every_connection_of_the_parsed_eds_is_accepted(adapter, scanner, config, caplog):
    with caplog.at_level(logging.WARNING):
        eds = CIP_EDS(printed_eds(adapter))
    # The parser's reference lacks this section. The second of its two warnings names an entry.
    assert not [
        message
        for message in caplog.messages
        if not message.startswith(("Unknown Entry", "Unknown Field [ParamClass]"))
    ]

    entries = eds.get_section("Connection Manager").entries
    offers = {
        name: (int(fields_of(entry)[0], 0) >> 24 & 1, forward_opens(eds, entry))
        for name, entry in entries.items()
        if name.startswith("Connection")
    }
    assert len(offers) == (config.count("[connection ") or 3)
    for is_listener, requests in offers.values():
        assert requests
        for fields in requests:
            sponsor = offers["Connection1"][1][0] | {"trigger": fields["trigger"]}
            connections = [scanner.open(**sponsor)] if is_listener else []
            connections.append(scanner.open(**fields))
            connections[-1].wait_for_inputs(bytes(fields["input_size"]))
            for connection in reversed(connections):
                connection.close()


def test_every_source_gives_the_eds_of_the_running_configuration(adapter, scanner, plc, tmp_path):
    def served():
        plc.run(ENIPSCAN, "upload", ADAPTER_ADDRESS, "-o", tmp_path / "upload")
        run("sh", "-c", '"$@" eds >"$0"', tmp_path / "asked", ENIPCTL, "--socket", adapter.socket)
        copies = [tmp_path / "upload", tmp_path / "asked", adapter.state_dir / "device.eds"]
        [text] = {o.upload(scanner, 0xC8, chunk=16), *(each.read_bytes() for each in copies)}
        return text

    first = printed_eds(adapter)
    assert served() == first

    adapter.config_file.write_text(o.profile("m258"))
    second = printed_eds(adapter)
    assert served() == first != second
    session = scanner.session
    plc.run(ENIPSCAN, "reset", ADAPTER_ADDRESS)
    session.wait_closed()
    assert served() == second

    assert scanner.set(o.PARAMETER, 1, 1, cip.uint(120)) == cip.SUCCESS
    o.reset(scanner)
    assert served() == printed_eds(adapter) != second
