"""Exchange data with a PLC through the enipd daemon.

    with enipd.open() as io:
        io["speed"] = 3.5

Directions are the PLC's: you read outputs and write inputs.
"""

from enipd._handle import Handle, open
from enipd._types import (
    Assembly,
    Direction,
    Event,
    EventType,
    Fault,
    Reading,
    Signal,
    State,
    Type,
    Value,
)

__all__ = [
    "Assembly",
    "Direction",
    "Event",
    "EventType",
    "Fault",
    "Handle",
    "Reading",
    "Signal",
    "State",
    "Type",
    "Value",
    "open",
]
