"""make install and make uninstall, from a clone and with the builder's own flags."""

import shutil

import pytest

from harness import installed
from harness.binaries import assert_hardened
from harness.container import Container
from harness.markdown import links
from harness.programs import run

pytestmark = pytest.mark.slow

OWN_FLAGS = ("CFLAGS=-O1 -fno-plt", "LDFLAGS=-Wl,-O1")


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    source = installed.clone(tmp_path_factory.mktemp("clone"))
    run(*installed.MAKE, "-C", source, *OWN_FLAGS)
    return source


@pytest.fixture
def make(source, tmp_path):
    places = (f"DESTDIR={tmp_path}/a root", "PREFIX=/opt/plant")
    return lambda goal: run(*installed.MAKE, "-C", source, goal, *places)


@pytest.fixture
def prefix(make, tmp_path):
    make("install")
    return tmp_path / "a root/opt/plant"


def test_other_flags_keep_the_hardening(prefix):
    for binary in ("bin/enipd", "bin/enipctl", "bin/enipscan", "lib/libenipd.so"):
        assert_hardened(prefix / binary)


def test_the_files_name_the_prefix_and_not_the_staging_folder(prefix):
    flags = run("pkg-config", "--cflags", "--libs", "lib/pkgconfig/enipd.pc", cwd=prefix).stdout
    assert flags.split() == ["-I/opt/plant/include", "-L/opt/plant/lib", "-lenipd"]
    unit = (prefix / "lib/systemd/system/enipd@.service").read_text()
    assert "ExecStart=/opt/plant/bin/enipd " in unit
    assert run("grep", "-rlIE", "@[A-Z]+@|a root", prefix, check=False).stdout == ""


def test_the_installed_profiles_load(prefix):
    profiles = list(prefix.glob("share/enipd/profiles/*.conf"))
    assert profiles
    for profile in profiles:
        run(prefix / "bin/enipd", "-c", profile, "--check")


def test_the_links_of_the_installed_manual_resolve(prefix, tmp_path):
    pages = list(prefix.glob("share/doc/enipd/*.md"))
    assert pages
    for page in pages:
        for file, _ in links(page):
            staged = tmp_path / "a root" / file.relative_to("/")
            assert (file if file.is_relative_to(prefix) else staged).exists(), (page.name, file)


def test_uninstall_leaves_only_the_configuration(prefix, make, tmp_path):
    configuration = tmp_path / "a root/etc/enipd/eth0.conf"
    configuration.touch()
    make("uninstall")
    assert [path for path in tmp_path.rglob("*") if not path.is_dir()] == [configuration]
    assert list(prefix.rglob("*enipd*")) == []


def test_io_runs_after_the_source_is_deleted(source, tmp_path, device, plc, make_scanner, cleanup):
    copy = shutil.copytree(source, tmp_path / "source", symlinks=True)
    container = Container(device, tmp_path, cleanup)
    container.run("make", "-C", copy, "install")
    shutil.rmtree(copy)
    container.shell("systemd-sysusers enipd.conf; systemctl enable --now enipd@eth0")
    installed.start_example(container, "/usr/local")
    installed.assert_echo_on_xdp(container, make_scanner(plc))
