"""Files as people save them, and files past the limits."""

import re
import resource

import pytest

from harness.programs import ENIPD, REPOSITORY, run

CLEAN = """\
[identity]
product_name = Größe 1
vendor_id = 255
[realtime]
min_rpi = 1ms
[assembly 100]
direction = input
size = 16
"""
SAVED = {
    "utf-8 with a mark": CLEAN.encode("utf-8-sig"),
    "utf-16 with a mark": CLEAN.replace("\n", "\r\n").encode("utf-16"),
    "utf-16be with a mark": ("\ufeff" + CLEAN).encode("utf-16-be"),
    "utf-16le": CLEAN.encode("utf-16-le"),
    "utf-16be": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "windows-1252": ("# 5 € – “cheap”\n" + CLEAN).encode("cp1252"),
    "crlf": CLEAN.replace("\n", "\r\n").encode(),
    "cr": CLEAN.replace("\n", "\r").encode(),
    "no last line end": CLEAN.rstrip().encode(),
    "capitals": CLEAN.upper().replace("GRÖSSE", "Größe").encode(),
    "indented": CLEAN.replace("\n", "\n  \t").encode(),
    "tabs": CLEAN.replace(" = ", "\t=\t").encode(),
    "quotes": CLEAN.replace("Größe 1", '"Größe 1"').replace("input", "'input'").encode(),
    "comments": CLEAN.replace("\n", " # why\n").replace("16 #", "16 ;").encode(),
    "long lines": ("#" * 100_000 + "\n" + CLEAN.replace("255", "255" + " " * 5000)).encode(),
    "hexadecimal": CLEAN.replace("255", "0xFF").replace("16", "0x10").encode(),
    "a space before the unit": CLEAN.replace("1ms", "1 ms").encode(),
    "a narrow space before the unit": CLEAN.replace("1ms", "1\u202fms").encode(),
    "thin spaces": CLEAN.replace(" ", "\u2009").encode(),
    "marks of no width": CLEAN.replace("1ms", "\u200e1\u200bms").replace("[", "\u2060[").encode(),
    "page breaks": CLEAN.replace("[", "\f[").encode(),
    "a comment in code page 850": CLEAN.encode() + "# für\n".encode("cp850"),
    "a comment in windows-1250": CLEAN.encode().replace(b"255", "'255' ; ťuk".encode("cp1250")),
    "a comment in shift jis": "# です。\n".encode("shift_jis") + CLEAN.encode(),
    "another unit": CLEAN.replace("1ms", "1000us").encode(),
}
MEMORY_CAP = 256 << 20
CPU_SECONDS_CAP = 10


def apply_caps():
    resource.setrlimit(resource.RLIMIT_AS, (MEMORY_CAP, MEMORY_CAP))
    resource.setrlimit(resource.RLIMIT_CPU, (CPU_SECONDS_CAP, CPU_SECONDS_CAP))


@pytest.fixture
def check(tmp_path):
    def run_capped(content, option="--check"):
        file = tmp_path / "x.conf"
        file.write_bytes(content if isinstance(content, bytes) else content.encode())
        return run(ENIPD, "-c", file, option, check=False, preexec_fn=apply_caps)

    return run_capped


def refusal(result):
    assert (result.returncode, result.stdout) == (2, ""), result.stderr
    [line] = result.stderr.splitlines()
    return line


@pytest.mark.parametrize("form", SAVED)
def test_a_file_as_people_save_it_equals_the_clean_one(form, check):
    result = check(SAVED[form])
    assert (result.returncode, result.stderr) == (0, "")
    assert "Größe 1" in result.stdout
    assert result.stdout == check(CLEAN).stdout


def test_a_decimal_comma_is_named_with_its_line(check):
    line = refusal(check(CLEAN.replace("1ms", "1,5 ms").replace("\n", "\r\n").encode("utf-16")))
    assert "x.conf:5:" in line and "comma" in line


@pytest.mark.parametrize("encoding", ["cp1252", "utf-8"])
@pytest.mark.parametrize(
    "name", ["NESTLÉ®", "Weiß®", "Maß\xa01", "Ø\xa020", "Café®\xa0Süd", "Größ®\xa0²", "Maître"]
)
def test_a_western_name_is_read_in_either_encoding(name, encoding, check):
    result = check(f"[identity]\nvendor_name = {name}\n".encode(encoding))
    assert f"vendor_name = {name}\n".replace("\xa0", " ") in result.stdout, result.stderr


@pytest.mark.parametrize(
    "name, encoding", [("KOŠ", "utf-8"), ("MΩ", "utf-8"), ("גן נוף", "utf-8"), ("aɮ", "utf-8-sig")]
)
def test_utf8_of_other_languages_is_not_taken_for_windows_1252(name, encoding, check):
    result = check(f"[daemon]\nstate_dir = /{name}\n".encode(encoding))
    assert f"state_dir = /{name}\n" in result.stdout, result.stderr


@pytest.mark.parametrize(
    "content",
    [
        "[identity]\r\nvendor_name = für\r\n".encode("cp850"),
        "[identity]\rvendor_name = Завод\r".encode("cp1251"),
        "[identity]\nvendor_name = '#1 Завод'\n".encode("cp1251"),
        b"[identity]\nvendor_name = a\0b\n",
        "[identity]\nvendor_name = a".encode("utf-16")[:-1],
    ],
)
def test_what_cannot_be_decoded_is_refused_with_its_line(content, check):
    line = refusal(check(content))
    assert "x.conf:2:" in line and "as UTF-8" in line


def assemblies(count, size=1):
    return "".join(f"[assembly {n + 1}]\ndirection=output\nsize={size}\n" for n in range(count))


def connections(count):
    return assemblies(min(count, 4096)) + "".join(
        f"[connection c{n}]\ntype=exclusive-owner\noutput={n + 1}\n" for n in range(count)
    )


def signals(count, elements=1):
    each = 1000 // elements
    return assemblies(count // each + 1, size=1000) + "".join(
        f"[signal s{n}]\nassembly={n // each + 1}\ntype=SINT\ncount={elements}\n"
        for n in range(count)
    )


LIMITS = {
    "file size": (lambda size: "#" * size, 8 << 20, "8 MiB"),
    "line length": (lambda size: "[qos]\n" + "dscp_low=1".ljust(size), 65535, "65535"),
    "assemblies": (assemblies, 4096, "4096"),
    "assembly size": (lambda size: assemblies(1, size), 1452, "1452"),
    "connections": (connections, 4096, "4096"),
    "signals": (signals, 32768, "32768"),
    "values": (lambda count: signals(count, elements=1000), 65, "65000"),
}


@pytest.mark.parametrize("name", LIMITS)
def test_a_limit_can_be_reached_but_not_passed(name, check):
    make, limit, stated = LIMITS[name]
    result = check(make(limit), "--eds")
    assert (result.returncode, result.stderr) == (0, "")
    assert stated in refusal(check(make(limit + 1)))


def test_memory_grows_linearly_with_the_signals():
    script = REPOSITORY / "bench" / "config_scale.py"
    table = run(script, "--enipd", ENIPD, "--runs", 1, 1000, 10_000, 30_000).stdout
    small, medium, large = map(float, re.findall(r"([\d.]+) MiB", table))
    early, late = (medium - small) / 9000, (large - medium) / 20_000
    # Growth with the square would make the later signals 3.6 times as dear.
    assert early / 2 < late < early * 2, table
    assert late * 1024 < 4, "KiB a signal"


@pytest.mark.parametrize("line", ["a=\n", "[a]\n", "[qos]\nx=\n"])
def test_the_largest_file_of_the_shortest_lines_is_refused_within_the_caps(line, check):
    assert "x.conf:" in refusal(check(line * ((8 << 20) // len(line))))


def test_a_file_without_an_end_is_refused():
    result = run(ENIPD, "-c", "/dev/zero", "--check", check=False, preexec_fn=apply_caps)
    assert "8 MiB" in refusal(result)
