"""The README and the pages under docs/, taken apart into prose and fenced blocks."""

import re
import textwrap
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
_BLOCK = re.compile(
    r"^(?: *<!-- *(?P<remark>[^\n]*?) *-->\s*?\n)?"
    r" *(?P<fence>`{3,}|~{3,})(?P<info>[^\n]*)\n(?P<text>.*?)^ *(?P=fence) *$",
    re.MULTILINE | re.DOTALL,
)


@dataclass(frozen=True)
class Block:
    line: int
    language: str
    file: str  # a name after the language, under which the reader is told to save the text
    remark: str  # the HTML comment just above
    text: str


def blocks(page: Path) -> list[Block]:
    text, found = page.read_text(encoding="utf-8"), []
    for each in _BLOCK.finditer(text):
        language, _, file = each["info"].strip().partition(" ")
        line = text.count("\n", 0, each.start("fence")) + 1
        body = textwrap.dedent(each["text"])
        found.append(Block(line, language or "sh", file, each["remark"] or "", body))
    return found


def prose(page: Path) -> str:
    return _BLOCK.sub("", page.read_text(encoding="utf-8"))


def anchors(page: Path) -> set[str]:
    """Those that GitHub gives the headings."""
    found = set()
    for heading in re.findall(r"(?m)^#+ +(.+?) *$", prose(page)):
        words = re.sub(r"\[([^]]*)\]\([^)]*\)", r"\1", heading).lower()
        name = re.sub(r"[^\w\- ]", "", words).replace(" ", "-")
        found.add(next(n for n in (name, *(f"{name}-{i}" for i in range(1, 99))) if n not in found))
    return found
