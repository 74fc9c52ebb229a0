"""After start-up the daemon is an ordinary user, and its socket is guarded."""

import grp
import pwd
import stat
from pathlib import Path

import pytest

from harness import cip
from harness.programs import ENIPCTL, run

NET_ADMIN, NET_RAW, IPC_LOCK, SYS_NICE, BPF = 12, 13, 14, 23, 39
INACTIVITY_TIMEOUT = (0xF5, 1, 13)


def threads_of(adapter):
    """The fields of /proc's status, for each thread of the process that serves the network."""
    tasks = Path(f"/proc/{adapter.process.pid}/task").iterdir()
    lines = [(task / "status").read_text().splitlines() for task in tasks]
    return [{name: rest.split() for name, rest in (x.split(":", 1) for x in own)} for own in lines]


@pytest.mark.parametrize(
    ("settings", "kept"),
    [
        ((), {NET_ADMIN, NET_RAW, BPF, IPC_LOCK, SYS_NICE}),
        (("realtime.io_path=udp",), {IPC_LOCK, SYS_NICE}),
        (("realtime.io_path=udp", "realtime.priority=0"), {IPC_LOCK}),
        (
            ("realtime.io_path=udp", "network.addressing=static"),
            {NET_ADMIN, NET_RAW, IPC_LOCK, SYS_NICE},
        ),
    ],
)
def test_every_thread_keeps_only_what_is_needed(start_adapter, device, settings, kept):
    threads = threads_of(start_adapter(device, *settings))
    assert {"enipd", "enipd-rt"} <= {thread["Name"][0] for thread in threads}
    for thread in threads:
        assert "0" not in thread["Uid"] + thread["Gid"] + thread["Groups"]
        assert int(thread["CapPrm"][0], 16) == sum(1 << capability for capability in kept)
        assert thread["NoNewPrivs"] == ["1"]


@pytest.mark.parametrize("user", ["daemon", "root"])
def test_the_user_can_be_chosen(start_adapter, device, user):
    adapter = start_adapter(device, f"daemon.user={user}")
    assert set(threads_of(adapter)[0]["Uid"]) == {str(pwd.getpwnam(user).pw_uid)}
    assert adapter.log_lines(f"running as {user}")


@pytest.mark.parametrize("key", ["user", "socket_group"])
def test_an_unknown_account_is_named(make_adapter, device, key):
    line = make_adapter(device, f"daemon.{key}=no-such-account").start_and_fail()
    assert "no-such-account" in line
    assert f"daemon.{key}" in line


def test_stored_settings_stay_roots(adapter, scanner):
    assert scanner.set(*INACTIVITY_TIMEOUT, cip.uint(77)) == cip.SUCCESS
    for path in (adapter.state_dir, adapter.state_dir / "settings.json"):
        assert path.stat().st_uid == 0
        assert not path.stat().st_mode & (stat.S_IWGRP | stat.S_IWOTH)


def test_the_socket_goes_with_the_daemon(adapter):
    adapter.stop()
    assert not adapter.socket.exists()


@pytest.mark.parametrize(
    ("access", "member", "stranger"),
    [("owner", False, False), ("group", True, False), ("everyone", True, True)],
)
def test_who_may_use_the_socket(start_adapter, device, access, member, stranger):
    adapter = start_adapter(device, "daemon.socket_group=daemon", f"daemon.socket_access={access}")
    adapter.socket.parent.chmod(0o755)
    enipctl = adapter.socket.with_name("enipctl")  # where any user can run it
    enipctl.write_bytes(Path(ENIPCTL).read_bytes())
    enipctl.chmod(0o755)

    def may_use(group):
        account = ("--reuid=nobody", f"--regid={grp.getgrnam(group).gr_gid}", "--clear-groups")
        result = run(
            "setpriv", *account, enipctl, "--socket", adapter.socket, "status", check=False
        )
        assert result.returncode == 0 or "no permission" in result.stderr
        return result.returncode == 0

    assert (may_use("daemon"), may_use("nogroup")) == (member, stranger)
