"""libenipd, declared for ctypes."""

import ctypes
import os
from ctypes import c_char, c_double, c_int32, c_int64, c_size_t, c_uint, c_uint32, c_uint64
from functools import cache

MAX_ASSEMBLY_SIZE = 1452


class Status(ctypes.Structure):
    _fields_ = (
        ("state", c_int32),
        ("size", c_uint32),
        ("arrival_ns", c_int64),
        ("updates", c_uint64),
        ("reserved", c_uint64 * 5),
    )


class Assembly(ctypes.Structure):
    _fields_ = (
        ("instance", c_uint32),
        ("direction", c_int32),
        ("size", c_uint32),
        ("reserved", c_uint32 * 13),
    )


class Signal(ctypes.Structure):
    _fields_ = (
        ("name", c_char * 64),
        ("units", c_char * 48),
        ("assembly", c_uint32),
        ("direction", c_int32),
        ("type", c_int32),
        ("count", c_uint32),
        ("bit_offset", c_uint32),
        ("bit_count", c_uint32),
        ("reserved", c_uint64 * 7),
    )


class Event(ctypes.Structure):
    _fields_ = (
        ("type", c_int32),
        ("assembly", c_uint32),
        ("reset_type", c_uint32),
        ("reserved", c_uint32 * 13),
    )


@cache
def load() -> ctypes.CDLL:
    try:
        library = ctypes.CDLL(os.environ.get("ENIPD_LIBRARY", "libenipd.so.0"), use_errno=True)
    except OSError as error:
        raise OSError(f"{error}; install libenipd, or set ENIPD_LIBRARY to its path") from None

    pointer = ctypes.c_void_p
    buffer = (pointer, c_uint, pointer, c_size_t)
    library.enipd_open.restype = pointer
    library.enipd_open.argtypes = (ctypes.c_char_p,)
    library.enipd_close.argtypes = (pointer,)
    library.enipd_read.argtypes = (*buffer, pointer)
    library.enipd_write.argtypes = buffer
    library.enipd_write_bits.argtypes = (*buffer, c_uint, c_uint)
    library.enipd_wait.argtypes = (pointer, c_uint, c_int64)
    library.enipd_assembly_at.argtypes = (pointer, c_uint, pointer)
    library.enipd_signal_at.argtypes = (pointer, c_uint, pointer)
    library.enipd_signal_find.argtypes = (pointer, ctypes.c_char_p, pointer)
    library.enipd_get_int.argtypes = (*buffer, pointer)
    library.enipd_get_real.argtypes = (*buffer, pointer)
    library.enipd_put_int.argtypes = (*buffer, c_int64)
    library.enipd_put_real.argtypes = (*buffer, c_double)
    library.enipd_watch.argtypes = (pointer, c_uint)
    library.enipd_next_event.argtypes = (pointer, pointer)
    library.enipd_descriptor.argtypes = (pointer,)
    library.enipd_set_faults.argtypes = (pointer, c_uint)
    return library


def checked(result: int, subject: str) -> int:
    if result < 0:
        raise OSError(-result, f"{subject}: {os.strerror(-result)}")
    return result
