"""Reads the examples and the links of the manual's pages. docs/testing.md has the notation."""

import re
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
README = ROOT / "README.md"
PAGES = [README, *sorted((ROOT / "docs").glob("*.md"))]

FENCED_BLOCK = re.compile(r"^(?P<skipped><!-- not run: .+ -->\n)?```(?P<language>\w*)\n(?P<text>(?:.*\n)*?)```$", re.M)
SHOWN_LINE = re.compile(r"(?:^| )#> ?(.*)$", re.M)


@dataclass(frozen=True)
class Example:
    place: str
    script: str

    @property
    def shown(self) -> list[str]:
        """The lines that the page says it prints."""
        return SHOWN_LINE.findall(self.script)


def examples_of(page: Path) -> list[Example]:
    text = page.read_text(encoding="utf-8")
    examples = []
    for block in FENCED_BLOCK.finditer(text):
        if block["language"] == "sh" and not block["skipped"]:
            line = text.count("\n", 0, block.start()) + 1
            examples.append(Example(f"{page.relative_to(ROOT)}:{line}", block["text"]))
    return examples


def matches(shown: list[str], printed: list[str]) -> bool:
    """In a shown line, ... stands for any text."""
    patterns = [".*".join(map(re.escape, line.split("..."))) for line in shown]
    return len(patterns) == len(printed) and all(map(re.fullmatch, patterns, printed))


def prose_of(page: Path) -> str:
    return FENCED_BLOCK.sub("", page.read_text(encoding="utf-8"))


def anchors_of(page: Path) -> set[str]:
    headings = re.findall(r"^#+ (.+)$", prose_of(page), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links_of(page: Path) -> list[tuple[Path, str]]:
    """The file and the anchor, which may be empty, of each link within the project."""
    links = re.findall(r"\]\(([^):#\s]*)#?([\w-]*)\)", prose_of(page))
    return [((page.parent / file).resolve() if file else page, anchor) for file, anchor in links]
