import ctypes
import os
from enum import IntEnum
from functools import cache
from typing import NamedTuple

from harness.programs import LIBRARY
from harness.waiting import wait_for_value

MAX_ASSEMBLY_SIZE = 1452


class State(IntEnum):
    NOT_CONNECTED = 0
    RUN = 1
    IDLE = 2
    TIMED_OUT = 3
    DAEMON_GONE = 4
    EXPLICIT = 5


class Reading(NamedTuple):
    data: bytes
    state: State
    size: int
    arrival_ns: int
    updates: int


class _Status(ctypes.Structure):
    _fields_ = [
        ("state", ctypes.c_int32),
        ("size", ctypes.c_uint32),
        ("arrival_ns", ctypes.c_int64),
        ("updates", ctypes.c_uint64),
        ("reserved", ctypes.c_uint64 * 5),
    ]


@cache
def _library():
    library = ctypes.CDLL(str(LIBRARY), use_errno=True)
    pointer, assembly, size = ctypes.c_void_p, ctypes.c_uint, ctypes.c_size_t
    library.enipd_open.argtypes = [ctypes.c_char_p]
    library.enipd_open.restype = pointer
    library.enipd_close.argtypes = [pointer]
    library.enipd_read.argtypes = [pointer, assembly, pointer, size, pointer]
    library.enipd_write.argtypes = [pointer, assembly, pointer, size]
    library.enipd_wait.argtypes = [pointer, assembly, ctypes.c_int64]
    return library


def _checked(result):
    if result < 0:
        raise OSError(-result, os.strerror(-result))
    return result


class Application:
    """A libenipd handle. Errors are raised as OSError."""

    def __init__(self, socket_path):
        self._handle = _library().enipd_open(os.fsencode(socket_path))
        if not self._handle:
            _checked(-ctypes.get_errno())

    def close(self):
        if self._handle:
            _library().enipd_close(self._handle)
            self._handle = None

    def read(self, assembly):
        data, status = ctypes.create_string_buffer(MAX_ASSEMBLY_SIZE), _Status()
        size = _checked(
            _library().enipd_read(self._handle, assembly, data, len(data), ctypes.byref(status))
        )
        return Reading(
            data.raw[:size], State(status.state), status.size, status.arrival_ns, status.updates
        )

    def write(self, assembly, data):
        _checked(_library().enipd_write(self._handle, assembly, data, len(data)))

    def wait(self, assembly, seconds):
        _checked(_library().enipd_wait(self._handle, assembly, int(seconds * 1e9)))

    def wait_for(self, assembly, data, state=State.RUN):
        wait_for_value(lambda: self.read(assembly)[:2], (data, state))
