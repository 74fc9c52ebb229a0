"""The manual's links lead somewhere, and its configuration examples load."""

import re

import pytest

from harness.markdown import CODE_BLOCK, anchors, links
from harness.programs import ENIPD, REPOSITORY, run

README = REPOSITORY / "README.md"
TOPICS = sorted((REPOSITORY / "docs").glob("*.md"))

every_page = pytest.mark.parametrize("page", [README, *TOPICS], ids=lambda page: page.name)


@every_page
def test_links_and_anchors_resolve(page):
    for file, anchor in links(page):
        assert file.exists(), f"there is no {file}"
        assert not anchor or anchor in anchors(file), f"{file.name} has no #{anchor}"


@every_page
def test_configuration_examples_load(page, tmp_path):
    example = tmp_path / "example.conf"
    for language, text in CODE_BLOCK.findall(page.read_text()):
        if language == "ini":
            example.write_text(text)
            run(ENIPD, "-c", example, "--check")


def test_the_readme_lists_every_page():
    assert set(TOPICS) <= {file for file, _ in links(README)}


def test_the_man_pages_name_pages_that_exist():
    for source in (REPOSITORY / "man").iterdir():
        for name in re.findall(r"@DOCDIR@/(\S+)", source.read_text()):
            assert REPOSITORY / "docs" / name.replace("\\-", "-") in TOPICS, source.name
