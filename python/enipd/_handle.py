"""A libenipd handle."""

import ctypes
import errno
import os
import time
import weakref
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from ctypes import byref
from typing import Self

from enipd import _library, _values
from enipd._library import checked
from enipd._types import (
    Assembly,
    Direction,
    Event,
    EventType,
    Fault,
    Reading,
    Scalar,
    Signal,
    State,
    Type,
    Value,
)


class Handle:
    """For one thread at a time. What libenipd refuses is raised as OSError, with its errno."""

    def __init__(self, socket_path: str | os.PathLike[str] | None = None) -> None:
        self._library = _library.load()
        path = None if socket_path is None else os.fsencode(socket_path)
        self._pointer: int = self._library.enipd_open(path)
        if not self._pointer:
            checked(-ctypes.get_errno(), f"cannot reach enipd at {socket_path or 'its socket'}")
        self._closer = weakref.finalize(self, self._library.enipd_close, self._pointer)
        # A daemon thread may still be inside enipd_wait then.
        self._closer.atexit = False

    def close(self) -> None:
        self._closer()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    @property
    def _handle(self) -> int:
        if not self._closer.alive:
            raise ValueError("the enipd handle is closed")
        return self._pointer

    def assemblies(self) -> list[Assembly]:
        found: list[Assembly] = []
        each = _library.Assembly()
        while self._library.enipd_assembly_at(self._handle, len(found), byref(each)) == 0:
            found.append(Assembly(each.instance, Direction(each.direction), each.size))
        return found

    def signals(self) -> list[Signal]:
        return [
            Signal(
                each.name.decode(),
                each.units.decode(),
                each.assembly,
                Direction(each.direction),
                Type(each.type),
                each.count,
                each.bit_offset,
            )
            for each in self._all_signals()
        ]

    def _all_signals(self) -> Iterator[_library.Signal]:
        index, signal = 0, _library.Signal()
        while self._library.enipd_signal_at(self._handle, index, byref(signal)) == 0:
            yield signal
            index, signal = index + 1, _library.Signal()

    def _find(self, name: str) -> _library.Signal:
        """Not cached: the daemon may come back with other signals."""
        signal = _library.Signal()
        if self._library.enipd_signal_find(self._handle, name.encode(), byref(signal)):
            raise KeyError(name)
        return signal

    def read(self, assembly: int) -> Reading:
        data, status = ctypes.create_string_buffer(_library.MAX_ASSEMBLY_SIZE), _library.Status()
        size = self._library.enipd_read(self._handle, assembly, data, len(data), byref(status))
        checked(size, f"assembly {assembly}")
        return Reading(
            data.raw[:size], State(status.state), status.size, status.arrival_ns, status.updates
        )

    def write(self, assembly: int, data: bytes | bytearray | memoryview) -> None:
        whole = bytes(memoryview(data))
        result = self._library.enipd_write(self._handle, assembly, whole, len(whole))
        checked(result, f"assembly {assembly}")

    def __iter__(self) -> Iterator[str]:
        return (signal.name.decode() for signal in self._all_signals())

    def __getitem__(self, name: str) -> Value:
        signal = self._find(name)
        return _values.get(signal, self.read(signal.assembly).data)

    def __setitem__(self, name: str, value: Scalar | Sequence[Scalar]) -> None:
        self.update({name: value})

    def values(self, assembly: int) -> tuple[dict[str, Value], State]:
        """Every signal of one version of an assembly, and the state of that version."""
        reading = self.read(assembly)
        signals = (each for each in self._all_signals() if each.assembly == assembly)
        values = {each.name.decode(): _values.get(each, reading.data) for each in signals}
        return values, reading.state

    def update(self, values: Mapping[str, Scalar | Sequence[Scalar]]) -> None:
        """Writes signals. Those of one input assembly reach the PLC together."""
        buffers: dict[int, ctypes.Array[ctypes.c_char]] = {}
        changed: dict[int, list[_library.Signal]] = defaultdict(list)
        for name, value in values.items():
            signal = self._find(name)
            if signal.assembly not in buffers:
                buffers[signal.assembly] = self._copy_to_change(signal)
            _values.put(signal, buffers[signal.assembly], value)
            changed[signal.assembly].append(signal)

        for assembly, signals in changed.items():
            data = buffers[assembly]
            if signals[0].direction == Direction.INPUT:
                self.write(assembly, data.raw)
                continue
            for signal in signals:
                result = self._library.enipd_write_bits(
                    self._handle, assembly, data, len(data), signal.bit_offset, signal.bit_count
                )
                checked(result, signal.name.decode())

    def _copy_to_change(self, signal: _library.Signal) -> ctypes.Array[ctypes.c_char]:
        if signal.direction == Direction.INPUT:
            data = self.read(signal.assembly).data
        elif signal.direction == Direction.SHARED:
            # Only the signals' own bits are sent, and a read would swallow a DATA event.
            sizes = {each.instance: each.size for each in self.assemblies()}
            data = bytes(sizes[signal.assembly])
        else:
            raise PermissionError(errno.EPERM, f"only the PLC writes {signal.name.decode()}")
        return ctypes.create_string_buffer(data, len(data))

    def wait(self, assembly: int, timeout: float | None = None) -> bool:
        """Until new data or another state; False if that many seconds pass first."""
        deadline = None if timeout is None else time.monotonic_ns() + int(timeout * 1e9)
        result = -errno.EINTR
        while result == -errno.EINTR:
            left = -1 if deadline is None else max(deadline - time.monotonic_ns(), 0)
            result = self._library.enipd_wait(self._handle, assembly, left)
        return result != -errno.ETIMEDOUT and checked(result, f"assembly {assembly}") == 0

    def watch(self, assembly: int) -> None:
        """Asks for DATA events."""
        checked(self._library.enipd_watch(self._handle, assembly), f"assembly {assembly}")

    def events(self) -> Iterator[Event]:
        """Those that are pending. Never blocks."""
        each = _library.Event()
        while (result := self._library.enipd_next_event(self._handle, byref(each))) == 0:
            yield Event(EventType(each.type), each.assembly, each.reset_type)
        if result != -errno.EAGAIN:
            checked(result, "events")

    def fileno(self) -> int:
        """For select and asyncio: when it is readable, go through events()."""
        return checked(self._library.enipd_descriptor(self._handle), "descriptor")

    def set_faults(self, faults: Fault) -> None:
        """Raises these faults and clears this handle's others."""
        checked(self._library.enipd_set_faults(self._handle, faults), "faults")


def open(socket_path: str | os.PathLike[str] | None = None) -> Handle:
    """With no path: $ENIPD_SOCKET, or else /run/enipd/enipd.sock, or else the only service."""
    return Handle(socket_path)
