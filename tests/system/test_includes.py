"""scripts/check-includes, which `make lint` runs on the real tree."""

import pytest

from harness.programs import REPOSITORY, run


@pytest.fixture
def check(tmp_path):
    def check_one(file, header):
        for folder in ("bpf", "examples", "include", "integrations", "src/daemon"):
            (tmp_path / folder).mkdir(parents=True)
        (tmp_path / "src/daemon/log.h").touch()
        (tmp_path / file).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / file).write_text(f"#include <stdio.h>\n#include {header}\n")
        return run(REPOSITORY / "scripts/check-includes", tmp_path, check=False)

    return check_one


@pytest.mark.parametrize(
    ("file", "header"),
    [
        ("src/base/a.c", '"wire/bytes.h"'),
        ("src/wire/a.h", '"image/image.h"'),
        ("src/wire/a.c", "<sys/socket.h>"),
        ("src/image/client/a.c", '"rt/rt.h"'),
        ("src/rt/a.c", '"daemon/log.h"'),
        ("src/daemon/a.c", '"rt/engine.h"'),
        ("src/daemon/a.c", '"daemon/../rt/engine.h"'),
        ("src/daemon/objects/a.c", "<sys/socket.h>"),
        ("src/daemon/connections/a.c", '"daemon/net/sockets.h"'),
        ("src/tools/enipctl/a.c", '"daemon/log.h"'),
        ("src/tools/enipscan/a.c", "<daemon/log.h>"),
        ("src/tools/enipscan/a.c", '"rt/rt.h"'),
        ("src/unplanned/a.c", '"base/util.h"'),
        ("include/a.h", '"base/util.h"'),
        ("examples/a.c", '"image/layout.h"'),
        ("bpf/a.c", '"wire/bytes.h"'),
    ],
)
def test_a_wrong_include_is_named(check, file, header):
    result = check(file, header)
    [complaint] = result.stderr.splitlines()
    assert result.returncode == 1 and complaint.startswith(f"{file}:2: {header[1:-1]} ")


@pytest.mark.parametrize(
    ("file", "header"),
    [
        ("src/daemon/a.c", '"rt/port.h"'),
        ("src/daemon/net/a.c", "<sys/socket.h>"),
        ("src/daemon/objects/a.c", '"wire/message.h"'),
        ("src/rt/a.c", "<bpf/libbpf.h>"),
    ],
)
def test_a_right_include_passes(check, file, header):
    result = check(file, header)
    assert (result.returncode, result.stderr) == (0, "")
