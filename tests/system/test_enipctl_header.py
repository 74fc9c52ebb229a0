"""The header that enipctl writes, as compilers read it."""

import pytest

from harness import signals
from harness.programs import run

AWKWARD_NAMES = """
[assembly 180]
direction = input
size = 16
[signal flags]
assembly = 180
type = BOOL
count = 2
offset = 1
bit = 3
[signal flags_0]
assembly = 180
type = USINT
count = 2
[signal reserved_0]
assembly = 180
type = SINT
[signal class]
assembly = 180
type = DINT
[signal class_]
assembly = 180
type = BYTE
[signal this]
assembly = 180
type = DWORD
"""

PROGRAM = r"""
#include <errno.h>
#include <stdio.h>
#include <string.h>
#include "line.h"
#include "line.h"

static void print(int instance, const void *data, size_t size)
{
	printf("%d ", instance);
	for (size_t i = 0; i < size; i++)
		printf("%02x", ((const unsigned char *)data)[i]);
	puts("");
}

static struct line_input_100 in;
static struct line_input_180 odd;

int main(void)
{
	in.speed = 2.5f;
	in.running = in.lamps_0 = in.lamps_2 = 1;
	in.levels[0] = -1;
	in.levels[2] = 300;
	in.odometer = 1ULL << 63;
	in.exact = 0.25;
	print(LINE_INPUT_100, &in, sizeof(in));

	odd.flags_0_ = 1;
	odd.flags_0[1] = 2;
	odd.reserved_0 = -3;
	odd.class__ = 4;
	odd.class_ = 5;
	odd.this_ = 6;
	print(LINE_INPUT_180, &odd, sizeof(odd));
	return LINE_CONFIG_151_SIZE + (sizeof(((struct line_input_170 *)0)->data) != 1452);
}
"""

SAME_VALUES = {
    "100": "speed=2.5 running=1 lamps=1,0,1 levels=-1,0,300 odometer=0x8000000000000000 exact=0.25",
    "180": "flags=1,0 flags_0=0,2 reserved_0=-3 class=4 class_=5 this=6",
}


@pytest.fixture
def config():
    return signals.CONFIG + AWKWARD_NAMES


@pytest.mark.parametrize(
    "compiler", ["gcc -std=c11", "gcc -std=gnu11", "clang -std=c11", "clang -x c++ -std=c++17"]
)
def test_it_compiles_and_each_member_is_where_its_signal_is(adapter, tmp_path, compiler):
    header = adapter.enipctl("header", "--prefix", "line").stdout
    assert "°C" in header and "<script>" in header
    (tmp_path / "line.h").write_text(header)
    (tmp_path / "main.c").write_text(PROGRAM)
    strictly = ("-Wall", "-Wextra", "-Wpedantic", "-Werror")
    run(*compiler.split(), *strictly, "main.c", "-o", "main", cwd=tmp_path)
    from_structs = dict(line.split() for line in run(tmp_path / "main").stdout.splitlines())

    for instance, values in SAME_VALUES.items():
        adapter.enipctl("set", *values.split())
        [entry] = adapter.query("get", instance)["values"]
        assert bytes(entry["value"]).hex() == from_structs[instance]


def test_the_prefix_must_be_an_identifier(adapter):
    assert "struct io_input_100" in adapter.enipctl("header").stdout
    for prefix in ("", "1st", "a-b", "x" * 33):
        result = adapter.enipctl("header", "--prefix", prefix, check=False)
        assert (result.returncode, result.stdout) == (2, "")
