"""The defences that the compiler and linker add. test_install.py checks them with other flags."""

import pytest

from harness.binaries import assert_hardened
from harness.programs import ENIPCTL, ENIPD, ENIPSCAN, LIBRARY


@pytest.mark.parametrize("binary", [ENIPD, ENIPCTL, ENIPSCAN, LIBRARY], ids=lambda path: path.name)
def test_the_build_is_hardened(binary):
    assert_hardened(binary)
