"""The manual's links lead somewhere, and its configuration examples load."""

import re

import pytest

from harness.programs import ENIPD, REPOSITORY, run

README = REPOSITORY / "README.md"
TOPICS = sorted((REPOSITORY / "docs").glob("*.md"))
CODE_BLOCK = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)

every_page = pytest.mark.parametrize("page", [README, *TOPICS], ids=lambda page: page.name)


def prose(page):
    return CODE_BLOCK.sub("", page.read_text())


def links(page):
    """Each link within the repository, as its file and its anchor."""
    for target in re.findall(r"\]\(([^)\s]+)\)", prose(page)):
        if "://" not in target:
            name, _, anchor = target.partition("#")
            yield (page.parent / name).resolve() if name else page, anchor


def anchors(page):
    """As GitHub makes them from the headings."""
    headings = re.findall(r"^#+ (.*)$", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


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
