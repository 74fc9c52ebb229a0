import time

# Far beyond any stall of a busy machine. Only a failing test waits this long.
PATIENCE = 10.0


def wait_until(condition, what, timeout=PATIENCE):
    """Returns the first true result of condition(). `what` may be a function giving the text."""
    deadline = time.monotonic() + timeout
    while True:
        expired = time.monotonic() > deadline
        if result := condition():
            return result
        if expired:
            raise AssertionError(f"waited {timeout} s for {what() if callable(what) else what}")
        time.sleep(0.005)


def wait_for_value(read, expected, timeout=PATIENCE):
    wait_until(lambda: read() == expected, lambda: f"{expected!r}, but got {read()!r}", timeout)
