"""Each safe state, for each way of losing the PLC."""

import signal

import pytest

from harness import cip
from harness.application import State
from harness.forward import SHORT_TIMEOUT

RESET = cip.request(0x05, cip.path(cip.IDENTITY, 1))
SENT = b"\x11\x22"

# Idle and loss differ on each assembly, so that one taken for the other shows.
KEYS = {150: ("zero", "hold"), 160: ("hold", "a1 a2"), 170: ("b1 b2", "zero")}
ON_IDLE = {150: b"\0\0", 160: SENT, 170: b"\xb1\xb2"}
ON_LOSS = {150: SENT, 160: b"\xa1\xa2", 170: b"\0\0"}


@pytest.fixture
def config():
    text = "[identity]\nreset_while_running = allow\n"
    text += "[assembly 100]\ndirection = input\nsize = 32\n"
    text += "[assembly 151]\ndirection = config\nsize = 0\n"
    for output, (on_idle, on_loss) in KEYS.items():
        text += f"[assembly {output}]\ndirection = output\nsize = 2\n"
        text += f"on_idle = {on_idle}\non_loss = {on_loss}\n"
        text += f"[connection owner{output}]\ntype = exclusive-owner\n"
        text += f"input = 100\noutput = {output}\nconfig = 151\n"
    return text


@pytest.fixture
def run_owners(scanner, application):
    def run(**fields):
        owners = [scanner.open(SENT, output=each, output_size=2, **fields) for each in KEYS]
        for output in KEYS:
            application.wait_for(output, SENT)
        return owners

    return run


def wait_for_all(application, expected, state):
    for output, data in expected.items():
        application.wait_for(output, data, state)


def test_idle(run_owners, application):
    for owner in run_owners():
        owner.run = False
        owner.outputs = b"\xee\xee"
    wait_for_all(application, ON_IDLE, State.IDLE)


def test_timeout(run_owners, application):
    for owner in run_owners(**SHORT_TIMEOUT):
        owner.fall_silent()
    wait_for_all(application, ON_LOSS, State.TIMED_OUT)


def test_close(run_owners, application):
    for owner in run_owners():
        owner.close()
    wait_for_all(application, ON_LOSS, State.NOT_CONNECTED)


def test_reset(run_owners, application, scanner):
    run_owners()
    assert scanner.ask(RESET).status == cip.SUCCESS
    wait_for_all(application, ON_LOSS, State.NOT_CONNECTED)


@pytest.mark.parametrize("end", ["stop", "kill"])
def test_daemon_ended(end, run_owners, application, adapter):
    run_owners()
    getattr(adapter, end)()
    wait_for_all(application, ON_LOSS, State.DAEMON_GONE)


def test_daemon_frozen(run_owners, application, adapter):
    run_owners(**SHORT_TIMEOUT)
    adapter.process.send_signal(signal.SIGSTOP)
    try:
        wait_for_all(application, ON_LOSS, State.DAEMON_GONE)
    finally:
        adapter.process.send_signal(signal.SIGCONT)
