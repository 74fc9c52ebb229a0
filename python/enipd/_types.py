"""The enums and structs of enipd.h, as Python values."""

from dataclasses import dataclass
from enum import IntEnum, IntFlag
from typing import Self

Scalar = bool | int | float
Value = Scalar | list[Scalar]


class _OpenEnum(IntEnum):
    """A later library may give values that have no name here."""

    @classmethod
    def _missing_(cls, value: object) -> Self | None:
        if not isinstance(value, int):
            return None
        member = int.__new__(cls, value)
        member._name_, member._value_ = f"UNKNOWN_{value}", value
        return member


class State(_OpenEnum):
    NOT_CONNECTED = 0
    RUN = 1
    IDLE = 2
    TIMED_OUT = 3
    DAEMON_GONE = 4
    EXPLICIT = 5


class Direction(_OpenEnum):
    INPUT = 0
    OUTPUT = 1
    CONFIG = 2
    SHARED = 3


class Type(_OpenEnum):
    BOOL = 0xC1
    SINT = 0xC2
    INT = 0xC3
    DINT = 0xC4
    LINT = 0xC5
    USINT = 0xC6
    UINT = 0xC7
    UDINT = 0xC8
    ULINT = 0xC9
    REAL = 0xCA
    LREAL = 0xCB
    BYTE = 0xD1
    WORD = 0xD2
    DWORD = 0xD3
    LWORD = 0xD4


class EventType(_OpenEnum):
    DATA = 1
    CONFIG = 2
    RESET = 3
    DETACHED = 4
    ATTACHED = 5


class Fault(IntFlag):
    NONE = 0
    MINOR_RECOVERABLE = 1
    MINOR_UNRECOVERABLE = 2
    MAJOR_RECOVERABLE = 4
    MAJOR_UNRECOVERABLE = 8


@dataclass(frozen=True)
class Assembly:
    instance: int
    direction: Direction
    size: int


@dataclass(frozen=True)
class Signal:
    name: str
    units: str
    assembly: int
    direction: Direction
    type: Type
    count: int
    bit_offset: int


@dataclass(frozen=True)
class Reading:
    """One whole version of an assembly. arrival_ns compares with time.monotonic_ns()."""

    data: bytes
    state: State
    size: int
    arrival_ns: int
    updates: int


@dataclass(frozen=True)
class Event:
    type: EventType
    assembly: int = 0
    reset_type: int = 0
