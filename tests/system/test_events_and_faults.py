"""What an application is told, and the faults that it reports."""

import select
import signal
import sys

import pytest

from enipd import Event, EventType, Fault, State
from harness import cip
from harness.data import ZEROS, pattern
from harness.package import ASSEMBLIES, next_event, open_handle, signals
from harness.programs import REPOSITORY, run
from harness.waiting import wait_for_value

CONFIG_EVENT = Event(EventType.CONFIG, 151)
DATA_EVENT = Event(EventType.DATA, 150)
DETACHED, ATTACHED = Event(EventType.DETACHED), Event(EventType.ATTACHED)


@pytest.fixture
def config():
    return (
        ASSEMBLIES + signals(151, gain="UINT\ndefault = 7") + signals(200, limit="INT\ndefault=9")
    )


@pytest.fixture
def io(adapter):
    with open_handle(adapter) as handle:
        assert list(handle.events()) == [CONFIG_EVENT]
        yield handle


def reset(adapter, scanner, kind):
    starts = len(adapter.log_lines("enipd: ready"))
    request = cip.request(0x05, cip.path(cip.IDENTITY, 1), bytes([kind]))
    assert scanner.ask(request).status == cip.SUCCESS
    wait_for_value(lambda: len(adapter.log_lines("enipd: ready")), starts + 1)


def wait_for_outputs(io, data, state):
    while (reading := io.read(150)).data != data or reading.state != state:
        assert next_event(io) == DATA_EVENT


def test_configuration_data_is_an_event(io, scanner):
    assert io["gain"] == 7
    assert list(io.events()) == []
    scanner.open(config_data=cip.uint(300))
    assert next_event(io) == CONFIG_EVENT
    assert io["gain"] == 300


def test_the_descriptor_follows_outputs_across_a_restart(io, adapter, scanner):
    io.watch(150)
    descriptor = io.fileno()
    for seed in range(2):
        connection = scanner.open(sending=False)
        list(io.events())
        connection.send(pattern(seed))
        assert next_event(io) == DATA_EVENT
        wait_for_outputs(io, pattern(seed), State.RUN)

        adapter.kill()
        assert {next_event(io), next_event(io)} == {DETACHED, DATA_EVENT}
        adapter.start()
        assert next_event(io) == ATTACHED
        assert {next_event(io), next_event(io)} == {CONFIG_EVENT, DATA_EVENT}
    assert io.fileno() == descriptor
    wait_for_value(lambda: (list(io.events()), select.select([io], [], [], 0)[0]), ([], []))


def test_the_descriptor_wakes_for_a_daemon_that_hangs(io, adapter, scanner):
    io.watch(150)
    scanner.open(outputs=pattern(1))
    wait_for_outputs(io, pattern(1), State.RUN)
    adapter.process.send_signal(signal.SIGSTOP)
    try:
        wait_for_outputs(io, ZEROS, State.DAEMON_GONE)
    finally:
        adapter.process.send_signal(signal.SIGCONT)


@pytest.mark.parametrize("kind", [0, 1])
def test_a_reset_is_an_event_with_its_type(kind, io, adapter, scanner):
    assert io["limit"] == 9
    reset(adapter, scanner, kind)
    assert list(io.events()) == [Event(EventType.RESET, reset_type=kind), CONFIG_EVENT]
    with open_handle(adapter) as latecomer:
        assert list(latecomer.events()) == [CONFIG_EVENT]


def test_a_reset_that_changes_the_assemblies_is_still_told(io, adapter, scanner, config):
    io.write(100, pattern(1))
    adapter.config_file.write_text(config + signals(101, added="DINT"))
    reset(adapter, scanner, 1)
    told = [next_event(io) for _ in range(4)]
    assert told == [DETACHED, ATTACHED, Event(EventType.RESET, reset_type=1), CONFIG_EVENT]
    assert "added" in io
    scanner.open().wait_for_inputs(pattern(1))


def faults_of(scanner):
    return Fault(scanner.get_number(cip.IDENTITY, 1, 5) >> 8 & 0xF)


def test_each_fault_shows_in_the_identity_object(adapter, io, scanner):
    def identity():
        return scanner.get_number(cip.IDENTITY, 1, 5), scanner.get_number(cip.IDENTITY, 1, 8)

    for faults, expected in {
        Fault.MINOR_RECOVERABLE: (0x0130, 3),
        Fault.MINOR_UNRECOVERABLE: (0x0230, 3),
        Fault.MAJOR_RECOVERABLE: (0x0450, 4),
        Fault.MAJOR_RECOVERABLE | Fault.MAJOR_UNRECOVERABLE: (0x0C50, 5),
        Fault.NONE: (0x0030, 3),
    }.items():
        io.set_faults(faults)
        wait_for_value(identity, expected)


def test_only_unrecoverable_faults_outlive_an_application_and_only_until_a_reset(
    adapter, io, scanner
):
    program = """if True:
        import enipd, os, sys
        io = enipd.open(sys.argv[1])
        io.set_faults(enipd.Fault.MAJOR_RECOVERABLE | enipd.Fault.MAJOR_UNRECOVERABLE)
        os.kill(os.getpid(), 9)
    """
    io.set_faults(Fault.MINOR_UNRECOVERABLE)
    run(sys.executable, "-c", program, adapter.socket, cwd=REPOSITORY / "python", check=False)
    wait_for_value(
        lambda: faults_of(scanner), Fault.MINOR_UNRECOVERABLE | Fault.MAJOR_UNRECOVERABLE
    )
    reset(adapter, scanner, 0)
    assert faults_of(scanner) == Fault.MINOR_UNRECOVERABLE


def test_faults_are_raised_again_with_a_new_daemon(adapter, io, scanner):
    io.set_faults(Fault.MINOR_RECOVERABLE)
    adapter.kill()
    io.set_faults(Fault.MAJOR_RECOVERABLE)
    adapter.start()
    wait_for_value(lambda: faults_of(scanner), Fault.MAJOR_RECOVERABLE)
