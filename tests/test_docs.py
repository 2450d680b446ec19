"""The manual's commands run as printed, and its links lead somewhere."""

import re
import shlex
from pathlib import Path

import pytest

from tests.builders import ROOT
from tests.commands import tdabc

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
# A block that follows a file's name, or that sentence, is the file's text.
BLOCK = re.compile(
    r"(?:^`(?P<name>[\w.]+)`[^\n]*\n\n|(?P<more>Add this to `model.py`:)\n\n)?"
    r"^```(?P<kind>\w+)\n(?P<text>.*?)^```",
    re.M | re.S,
)
SLOW = (
    "figures.md",
    "maps.md",
    "own-model.md",
    "projection.md",
    "revisits.md",
    "survey.md",
    "measurements.md",
)


def run_commands(text):
    """Run the lines that call tdabc, and count them."""
    lines = [line for line in text.replace("\\\n", "").splitlines() if line.startswith("tdabc ")]
    for line in lines:
        command, _, target = line.partition(" > ")
        result = tdabc(*shlex.split(command, comments=True)[1:], exit_code=3 if "# exits 3" in line else 0)
        if target:
            Path(target).write_text(result.stdout)
    return len(lines)


@pytest.mark.parametrize(
    "page",
    [
        pytest.param(page, id=page.name, marks=[pytest.mark.slow] * (page.name in SLOW))
        for page in PAGES
        if re.search("^```sh$", text := page.read_text(encoding="utf-8"), re.M) or page.name == "reference.md"
    ],
)
def test_a_page_runs_from_top_to_bottom(page, here):
    for folder in ("configs", "data"):
        (here / folder).symlink_to(ROOT / folder)
    if page.name in ("figures.md", "projection.md"):
        tdabc("run", "configs/paper.yaml")
    ran = 0
    for block in BLOCK.finditer(page.read_text(encoding="utf-8")):
        if block["name"] or block["more"]:
            with Path(block["name"] or "model.py").open("a") as file:
                file.write(block["text"])
        elif block["kind"] == "sh":
            ran += run_commands(block["text"])
        elif block["kind"] == "python" and block["text"].startswith("import"):
            exec(block["text"], {})
            ran += 1
    assert ran


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.M)
            assert anchor in [
                re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings
            ]
