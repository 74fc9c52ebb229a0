import os
import select

import enipd
from harness.programs import LIBRARY
from harness.waiting import PATIENCE


def open_handle(adapter):
    os.environ["ENIPD_LIBRARY"] = str(LIBRARY)
    return enipd.open(adapter.socket)


def next_event(io):
    """Sleeps on the descriptor alone, so an event that does not wake it is a failure."""
    for _ in range(1000):
        assert select.select([io], [], [], PATIENCE)[0], "the descriptor never became readable"
        if event := next(io.events(), None):
            return event
    raise AssertionError("the descriptor keeps waking without an event")


def signals(assembly, **types):
    """Configuration text. A type may end in more keys, each on its own line."""
    return "".join(
        f"[signal {name}]\nassembly = {assembly}\ntype = {kind}\n" for name, kind in types.items()
    )


# Where a scanner finds the shared assembly.
SHARED = (0x64, 1, 1)
ASSEMBLIES = """
[assembly 100]
direction = input
size = 32
[assembly 101]
direction = input
size = 4
[assembly 150]
direction = output
size = 32
[assembly 151]
direction = config
size = 2
[assembly 200]
direction = shared
size = 4
[attribute 0x64.1.1]
assembly = 200
[connection owner]
type = exclusive-owner
input = 100
output = 150
config = 151
"""
