import re

from harness.programs import run


def assert_hardened(binary):
    shown = run("readelf", "--wide", "--headers", "--dynamic", "--dyn-syms", binary).stdout
    marks = {
        "position-independent": r"Type:\s+DYN",
        "RELRO": r"GNU_RELRO",
        "bound at load": r"BIND_NOW",
        "stack not executable": r"GNU_STACK.* RW ",
        "stack protector": r"__stack_chk_fail",
        "fortified": r"__\w+_chk@",
    }
    missing = [name for name, mark in marks.items() if not re.search(mark, shown)]
    assert not missing, f"{binary} lacks: {missing}"
