"""Building from a clone, and using what was installed in a container."""

import json
import os
import shutil

from harness.programs import BUILD, REPOSITORY, run

MAKE = ("env", "-u", "MAKEFLAGS", "-u", "BUILD", "make", f"--jobs={os.cpu_count()}")


def clone(folder):
    """Of the files as they are now, committed or not."""
    origin = folder / "origin"
    shutil.copytree(REPOSITORY, origin, ignore=shutil.ignore_patterns(".git", "build", BUILD.name))
    git = ("git", "-C", origin, "-c", "user.name=test", "-c", "user.email=test@enipd.example")
    run(*git, "init")
    run(*git, "add", "--all")
    run(*git, "commit", "--no-gpg-sign", "--message=Test")
    run("git", "clone", f"file://{origin}", folder / "source")
    shutil.rmtree(origin)
    return folder / "source"


def status(container):
    return json.loads(container.shell("enipctl status --json"))


def start_example(container, prefix):
    """As a user whose only right is the group of the control socket."""
    container.shell(f"""
        cc -o /opt/echo {prefix}/share/doc/enipd/examples/echo.c $(pkg-config --cflags --libs enipd)
        systemd-run --unit=echo --uid=nobody --gid=enipd /opt/echo
    """)


def assert_echo_on_xdp(container, scanner):
    data = os.urandom(32)
    # A restart of the daemon has ended any earlier session.
    connection = scanner.open(outputs=data, through=scanner.new_session())
    connection.wait_for_inputs(data)
    connection.close()
    shown = status(container)
    assert (shown["io_path"], shown["priority"], shown["memory_locked"]) == ("xdp", 80, True)
    assert shown["packets"]["received"] > 0
