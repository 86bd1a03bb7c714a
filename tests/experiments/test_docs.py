"""Every Python example in the README and the docs runs, and every link between them holds."""

import re
import textwrap
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
EXAMPLE = re.compile(r"^( *)```python\n(.*?)^\1```", re.MULTILINE | re.DOTALL)


def examples(page):
    """Each example, padded so that a traceback gives its line in the page."""
    text = page.read_text(encoding="utf-8")
    return [
        "\n" * text.count("\n", 0, found.start(2)) + textwrap.dedent(found[2])
        for found in EXAMPLE.finditer(text)
    ]


def run_examples(page):
    """Run a page's examples in order and in one namespace, as a reader would."""
    names = {"__name__": "__main__"}
    for example in examples(page):
        exec(compile(example, str(page), "exec"), names)
    return names


@pytest.mark.parametrize("page", [p for p in PAGES[1:] if examples(p)], ids=lambda p: p.name)
def test_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run_examples(page)


def test_the_readme_gives_the_textbook_answers():
    assert len(examples(PAGES[0])[0].strip().splitlines()) < 25
    names = run_examples(PAGES[0])
    outputs = names["comparison"].commitments
    assert list(outputs["stackelberg"]) == pytest.approx([45, 22.5], abs=0.01)
    assert list(outputs["nash"]) == pytest.approx([30, 30], abs=0.01)
    assert outputs["planner"].sum() == pytest.approx(45, abs=0.01)
    assert names["planned"].decisions["value"].sum() == pytest.approx(90, abs=0.01)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```|`[^`\n]*`", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)
    targets = re.findall(r"\]\((?!\w+:|#)([^)#]+)", prose)
    assert not [target for target in targets if not (page.parent / target).exists()]


def test_ci_runs_the_readmes_test_command():
    command = next(
        line for line in PAGES[0].read_text("utf-8").splitlines() if "bin/pytest" in line
    )
    assert command in (ROOT / ".ci/run").read_text().splitlines()
