import ctypes
import os
from contextlib import contextmanager
from pathlib import Path

PTRACE_DETACH = 17
PTRACE_SYSCALL = 24
PTRACE_SEIZE = 0x4206
PTRACE_INTERRUPT = 0x4207
WAIT_FOR_THREADS_TOO = 0x40000000
SENDTO_AND_SENDMMSG = {"x86_64": ("44", "307"), "aarch64": ("206", "269")}

_libc = ctypes.CDLL(None, use_errno=True)


def real_time_thread(pid):
    threads = [int(task.name) for task in Path(f"/proc/{pid}/task").iterdir()]
    [thread] = [each for each in threads if os.sched_getscheduler(each) == os.SCHED_FIFO]
    return thread


def _ptrace(request, thread):
    return _libc.ptrace(request, thread, None, None) == 0


@contextmanager
def stopped(thread):
    """Halts one thread, while the rest of its process runs on."""
    assert _ptrace(PTRACE_SEIZE, thread), os.strerror(ctypes.get_errno())
    try:
        _ptrace(PTRACE_INTERRUPT, thread)
        os.waitpid(thread, WAIT_FOR_THREADS_TOO)
        yield
    finally:
        if not _ptrace(PTRACE_DETACH, thread):
            # It was killed, and its parent learns of that only after we have.
            os.waitpid(thread, WAIT_FOR_THREADS_TOO)


@contextmanager
def stopped_while_sending(thread):
    """Halts the thread in the middle of its work, where the time that it has read grows stale."""
    sends = SENDTO_AND_SENDMMSG[os.uname().machine]
    with stopped(thread):
        for _ in range(100_000):
            _ptrace(PTRACE_SYSCALL, thread)
            os.waitpid(thread, WAIT_FOR_THREADS_TOO)
            if Path(f"/proc/{thread}/syscall").read_text().split()[0] in sends:
                break
        else:
            raise AssertionError("the thread sends nothing")
        yield
