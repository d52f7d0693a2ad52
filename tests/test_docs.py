"""The manual's prose. Its examples are run by test_doc_examples.py."""

import re
from urllib.parse import unquote

import pytest

from geoexceed.specs import TOOLS
from scripts.write_reference import PAGE, reference
from tests.manual import PAGES, ROOT, anchors, prose

every_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)


def links(page):
    """(file, anchor) of each link or picture that stays inside the project."""
    for target in re.findall(r'(?:\]\(|src=")(?!https?:)([^)"\s]+)', prose(page)):
        file, _, anchor = unquote(target).partition("#")
        yield (page.parent / file).resolve() if file else page, anchor


def test_the_reference_is_current():
    assert PAGE.read_text(encoding="utf-8") == reference(), "run python -m scripts.write_reference"


@pytest.mark.parametrize("tool", TOOLS, ids=lambda tool: tool.command)
def test_every_tool_has_its_page(tool):
    assert f"geoexceed {tool.command} " in (ROOT / f"docs/{tool.command}.md").read_text("utf-8")


@every_page
def test_links_lead_to_files_and_headings(page):
    for file, anchor in links(page):
        assert file.exists(), file
        assert not anchor or anchor in anchors(file), f"{file.name} has no heading #{anchor}"


def test_every_page_and_picture_is_linked_to():
    linked = {file for page in PAGES for file, _ in links(page) if file != page}
    files = (file for file in (ROOT / "docs").rglob("*") if file.is_file())
    assert [file.name for file in files if file not in linked] == []


@every_page
def test_the_scripts_that_a_page_names_exist(page):
    modules = re.findall(r"-m ((?:benchmarks|scripts|tests)\.[a-z\d_]+)", prose(page))
    files = re.findall(
        r"\b(?:benchmarks|examples|scripts|tests)/[a-z\d_/]+\.(?:py|R)\b", prose(page)
    )
    for name in [*files, *(module.replace(".", "/") + ".py" for module in modules)]:
        assert (ROOT / name).is_file(), name
