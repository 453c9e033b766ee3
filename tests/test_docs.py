import ast
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.interface import PACKAGES, current

ROOT = Path(__file__).parents[1]
PAGES = [
    *sorted(ROOT.glob("*.md")),
    *sorted(ROOT.glob("docs/**/*.md")),
    *sorted(ROOT.glob("test*/**/*.md")),
]
FENCED = re.compile(r"^```(\w*)\n(.*?)^```$", re.M | re.S)


def name_of(path):
    return path.relative_to(ROOT).as_posix()


def python_of(path):
    """A page's examples as one program, with each line at its number in the page."""
    text, program = path.read_text(encoding="utf-8"), ""
    if path.suffix == ".py":
        return text
    for block in FENCED.finditer(text):
        if block[1] == "python":
            program += "\n" * (text.count("\n", 0, block.start(2)) - program.count("\n")) + block[2]
    return program


def prose_of(page):
    return FENCED.sub("", page.read_text(encoding="utf-8"))


def anchors_of(page):
    headings = re.findall(r"^#+ (.*)", prose_of(page), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


WITH_EXAMPLES = [page for page in PAGES if python_of(page)]


def test_the_examples_are_found():
    assert {"docs/python.md", "docs/writing-a-stage.md"} <= set(map(name_of, WITH_EXAMPLES))


@pytest.mark.parametrize("page", WITH_EXAMPLES, ids=name_of)
def test_examples_run(page, tmp_path):
    for folder in ("testclips", "examples"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    (tmp_path / "page.py").write_text(python_of(page), encoding="utf-8")
    subprocess.run([sys.executable, "page.py"], cwd=tmp_path, check=True)


def test_the_tutorial_quotes_its_script_and_shows_what_that_draws(tmp_path):
    script, page = ROOT / "examples/tutorial/steps.py", ROOT / "docs/tutorial.md"
    text = page.read_text(encoding="utf-8")
    assert [block[2] for block in FENCED.finditer(text) if block[2] not in python_of(script)] == []
    subprocess.run([sys.executable, script, tmp_path], check=True)
    drawn = {path.name for path in tmp_path.iterdir()}
    assert drawn == set(re.findall(r"\(images/tutorial/(.*)\)", text))


@pytest.mark.parametrize("path", [*WITH_EXAMPLES, *ROOT.glob("examples/**/*.py")], ids=name_of)
def test_examples_use_only_public_names(path):
    used = set()
    for node in ast.walk(ast.parse(python_of(path))):
        if isinstance(node, ast.ImportFrom):
            used |= {f"{node.module}.{alias.name}" for alias in node.names}
        elif isinstance(node, ast.Import):
            used |= {alias.name for alias in node.names}
        elif isinstance(node, ast.Attribute) and isinstance(node.value, ast.Name):
            used.add(f"{node.value.id}.{node.attr}")
    ours = tuple(f"{package.__name__}." for package in PACKAGES)
    assert {name for name in used if name.startswith(ours)} - current().keys() == set()


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_relative_links_resolve(page):
    prose = re.sub(r"`[^`\n]*`|^ {4}.*", "", prose_of(page), flags=re.M)
    broken = []
    for link in re.findall(r'(?:\]\(|src=")(?![a-z]+:)([^)"\s]+)', prose):
        file, _, anchor = link.partition("#")
        target = page.parent / file if file else page
        if not target.exists() or (anchor and anchor not in anchors_of(target)):
            broken.append(link)
    assert broken == []


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_commands_have_the_flags_that_are_shown(page):
    interface = current()
    text = page.read_text(encoding="utf-8").replace("\\\n", " ")
    unknown = [
        f"{command} {flag}"
        for command, rest in re.findall(r"(?<![.\w])(lqv [a-z]+)( [^`|&;#\n]*)", text)
        for flag in re.findall(r"--[a-z][a-z-]*", rest)
        if flag not in ["--help", *interface.get(command, ())]
    ]
    assert unknown == []
