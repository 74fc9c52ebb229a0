"""A signal's value, to and from a copy of its assembly."""

import errno
import operator
from collections.abc import Sequence
from ctypes import Array, byref, c_char, c_double, c_int64

from enipd import _library
from enipd._library import checked
from enipd._types import Scalar, Type, Value

_REAL = (Type.REAL, Type.LREAL)
_WIDE_UNSIGNED = (Type.ULINT, Type.LWORD)


def _get_element(signal: _library.Signal, element: int, data: bytes) -> Scalar:
    library, place = _library.load(), (byref(signal), element, data, len(data))
    if signal.type in _REAL:
        real = c_double()
        checked(library.enipd_get_real(*place, byref(real)), signal.name.decode())
        return real.value
    whole = c_int64()
    checked(library.enipd_get_int(*place, byref(whole)), signal.name.decode())
    if signal.type == Type.BOOL:
        return bool(whole.value)
    return whole.value % 2**64 if signal.type in _WIDE_UNSIGNED else whole.value


def _put_element(signal: _library.Signal, element: int, data: Array[c_char], value: Scalar) -> None:
    library, place = _library.load(), (byref(signal), element, data, len(data))
    name, kind = signal.name.decode(), Type(signal.type).name
    if signal.type in _REAL:
        result = library.enipd_put_real(*place, c_double(value))
    elif isinstance(value, float):
        raise TypeError(f"{name} has type {kind} and takes whole numbers, not {value}")
    else:
        # ctypes would wrap a number that needs more than 64 bits.
        whole = operator.index(value)
        lowest = 0 if signal.type in _WIDE_UNSIGNED else -(2**63)
        fits = lowest <= whole < lowest + 2**64
        result = library.enipd_put_int(*place, whole) if fits else -errno.ERANGE
    if result == -errno.ERANGE:
        raise ValueError(f"{name} has type {kind} and cannot hold {value}")
    checked(result, name)


def get(signal: _library.Signal, data: bytes) -> Value:
    values = [_get_element(signal, element, data) for element in range(signal.count)]
    return values if signal.count > 1 else values[0]


def put(signal: _library.Signal, data: Array[c_char], value: Scalar | Sequence[Scalar]) -> None:
    values = value if isinstance(value, Sequence) else [value]
    if len(values) != signal.count:
        raise ValueError(f"{signal.name.decode()} has {signal.count} elements, not {len(values)}")
    for element, each in enumerate(values):
        _put_element(signal, element, data, each)
