"""The bash completion, called as bash calls it."""

import pytest

from harness.programs import BUILD, REPOSITORY

COMPLETE = """
source "$0"
COMP_WORDS=("$@") COMP_CWORD=$(($# - 1))
_enipd "$1" "${COMP_WORDS[-1]}" "${COMP_WORDS[-2]}"
echo "${COMPREPLY[@]}"
"""


@pytest.mark.parametrize(
    ("line", "offers"),
    [
        ("enipd --ch", "--check"),
        ("enipd -i lo", "lo"),
        ("enipd -c configs/def", "configs/default.conf"),
        ("enipctl --socket path co", "connections"),
        ("enipctl doctor --pl", "--plan"),
        ("enipctl doctor co", ""),
        ("enipscan li", "list"),
        ("enipscan io host --trigger c", "cyclic change-of-state"),
    ],
)
def test_a_line_is_completed(line, offers, device):
    program, *words = line.split()
    script = "configs/completion/enipd.bash"
    result = device.run("bash", "-c", COMPLETE, script, BUILD / program, *words, cwd=REPOSITORY)
    assert (result.stdout.strip(), result.stderr) == (offers, "")
