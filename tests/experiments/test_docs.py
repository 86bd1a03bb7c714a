"""Every example in the README and the docs runs and prints what is shown, and every link holds.

A page's code blocks run in order, in one empty folder, as a reader would run them:

- `python` blocks share one namespace. Numbers in a comment after a `print(...)` must be printed.
- Each `gridgames` line of a shell block must end with status 0. A synopsis, which has `GAME` or
  brackets in it, must name only real options.
- `<!-- tested with: --time-limit 1 --vary x=0,1 -->` above a block makes long commands short.
- A `text` block is an excerpt of what the last example before it printed.
- A `toml` or `json` block is a game that must load and solve.
- A block with `title="name"` after its language is saved under that name. Other files that the
  commands read are made by `lay_out`.
"""

import re
import shutil
from pathlib import Path

import nbclient
import nbformat
import numpy as np
import pandas as pd
import pytest

import gridgames as gg
from gridgames.experiments.cli import main
from gridgames.games.hardening.stylized import stylized_loads
from support import pages
from support.pages import PAGES, README, ROOT
from support.shared import SHARED

THREE_BUSES = """
mpc.bus = [1 3 0; 2 1 60; 3 1 20];
mpc.gen = [1 0 0 0 0 1 100 1 100 0];
mpc.branch = [1 2 0 0.1 0 0 0 0 0 0 1; 2 3 0 0.1 0 0 0 0 0 0 1];
"""
IEEE_123 = "data/feeders/opendss/123Bus"
NOTEBOOK = ROOT / "docs/budget.ipynb"
INSURANCE = ROOT / "docs/examples/insurance.py"
every_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def lay_out(arguments):
    """Make the files that a command expects a reader to bring. False if one cannot be had."""
    names = {argument.rpartition("=")[2] for argument in arguments}
    for loads in map(Path, names & {"loads.csv", "loads/town.csv"}):
        loads.parent.mkdir(exist_ok=True)
        pd.DataFrame(stylized_loads()).add_suffix("_kw").to_csv(loads, index_label="hour")
    if "case30.m" in names:
        Path("case30.m").write_text(THREE_BUSES)
    if "IEEE123Master.dss" in names:
        if not (SHARED / IEEE_123).exists():
            return False
        shutil.copytree(SHARED / IEEE_123, ".", dirs_exist_ok=True)
        shutil.copy(SHARED / IEEE_123 / "../IEEELineCodes.DSS", "..")
    return all(Path(name).exists() for name in names if name.startswith("../shared/"))


class Reader:
    """Works through a page."""

    def __init__(self, page, capture):
        self.page, self.capture = page, capture
        self.names = {"__name__": "__main__"}
        self.printed = ""
        self.left_out = []

    def read(self):
        for block in pages.blocks(self.page):
            where = f"{self.page.name}, line {block.line}"
            if block.file:
                Path(block.file).write_text(block.text, encoding="utf-8")
            if block.language == "python":
                self.run_python(block, where)
            elif block.language == "text":
                line = pages.missing_line(block.text, self.printed)
                assert line is None, f"{where} shows\n{line}\nbut the output is\n{self.printed}"
            elif block.language in ("toml", "json") and not block.file:
                sample = Path(f"sample.{block.language}")
                sample.write_text(block.text, encoding="utf-8")
                lay_out(re.findall(r'"(.*?)"', block.text))
                self.run(["solve", str(sample), "--concept", "status_quo"], block, where)
            elif block.commands():
                self.printed = "".join(self.run(line, block, where) for line in block.commands())

    def run_python(self, block, where):
        self.capture.readouterr()
        padded = "\n" * (block.line - 1) + block.text  # so that a traceback gives the page's line
        exec(compile(padded, str(self.page), "exec"), self.names)
        self.printed = self.capture.readouterr().out
        for comment in re.findall(r"^ *print\(.*\)  # (.*)", block.text, re.MULTILINE):
            number = pages.missing_number(comment, self.printed)
            assert number is None, f"{where} promises {number}, but prints\n{self.printed}"

    def run(self, arguments, block, where):
        if any(word == "GAME" or word.startswith("[") for word in arguments):
            check_options(arguments, self.capture)
            return ""
        if not lay_out(arguments):
            self.left_out.append(where)
            return ""
        self.capture.readouterr()
        status = main(pages.overridden(arguments, block.smaller))
        output = self.capture.readouterr()
        assert status == 0, f"{where}: gridgames {' '.join(arguments)}\n{output.err}{output.out}"
        return output.out


def check_options(arguments, capture):
    """The command exists, and its help has each option that is named."""
    capture.readouterr()
    with pytest.raises(SystemExit):
        main([arguments[0], "--help"])
    options = re.compile(r"--[a-z][a-z-]*")
    assert set(options.findall(" ".join(arguments))) <= set(
        options.findall(capture.readouterr()[0])
    )


@pytest.fixture
def folder(tmp_path, monkeypatch, inline):
    """A folder that has the examples where a clone has them. Nothing is served from it."""
    shutil.copytree(ROOT / "docs/examples", tmp_path / "clone/docs/examples")
    (tmp_path / "shared").symlink_to(SHARED)
    monkeypatch.chdir(tmp_path / "clone")
    monkeypatch.setattr("gridgames.experiments.dashboard.server.serve", lambda *_: None)


@every_page
def test_examples_run_and_print_what_is_shown(page, folder, capsys):
    reader = Reader(page, capsys)
    reader.read()
    if reader.left_out:
        pytest.skip(f"all ran but {reader.left_out}, which need ../shared beside the repository")


@every_page
def test_commands_in_prose_have_real_options(page, capsys):
    for command in re.findall(r"`gridgames ([a-z][^`]*)`", pages.prose(page)):
        check_options(command.split(), capsys)


@every_page
def test_every_block_is_read(page):
    fences = re.findall(r"^ *```", page.read_text(encoding="utf-8"), re.MULTILINE)
    assert len(fences) == 2 * len(pages.blocks(page))


def test_the_excerpt_of_a_load_file_reads_when_it_is_continued(folder):
    shown = pages.blocks(ROOT / "docs/inputs.md")
    excerpt = next(block.text for block in shown if block.text.startswith("hour,"))
    hours = range(excerpt.count("\n") - 1, 8760)
    Path("loads.csv").write_text(excerpt + "".join(f"{hour},1,1\n" for hour in hours))
    game = gg.load_game("hardening", load_file="loads.csv")
    assert game.agents_by_name["commercial"].load(0) == 4.3


def test_wrong_output_is_noticed():
    printed = "solved in 0.31 s\nplanner  optimal  38,996,057,277  20.000\nnash  cycle  1  2\n"
    assert not pages.missing_line("solved in 9 s\n...\nplanner optimal 38,996,057,280 ...", printed)
    for wrong in (
        "planner optimal 38,996,058,277 20.000",
        "planner optimal 38,996,057,277 20.010",
        "planner local 38,996,057,277 20.000",
        "planner optimal 38,996,057,277",
        "nash cycle 1 3",
        "nash cycle 1 2\nsolved in 0.31 s",
    ):
        assert pages.missing_line(wrong, printed)
    assert pages.missing_number("20 feeders, then 3", printed) == "3"


def test_the_readme_gives_the_textbook_answers():
    examples = [block.text for block in pages.blocks(README) if block.language == "python"]
    assert len(examples[0].splitlines()) < 25
    names = {}
    exec("\n".join(examples), names)
    outputs = names["comparison"].commitments
    assert list(outputs["stackelberg"]) == pytest.approx([45, 22.5], abs=0.01)
    assert list(outputs["nash"]) == pytest.approx([30, 30], abs=0.01)
    assert outputs["planner"].sum() == pytest.approx(45, abs=0.01)
    assert names["planned"].decisions["value"].sum() == pytest.approx(90, abs=0.01)


def shown_by(cell):
    """A notebook cell's output as text, and its number of pictures."""
    data = [output.get("data", {}) for output in cell.outputs]
    streams = [output.text for output in cell.outputs if output.get("name") == "stdout"]
    text = "".join(streams) + "\n".join(entry.get("text/plain", "") for entry in data)
    return text, sum("image/png" in entry for entry in data)


def test_the_notebook_runs_in_a_kernel_and_gives_its_stored_output(tmp_path, monkeypatch):
    monkeypatch.delenv("MPLBACKEND", raising=False)
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    stored, fresh = (nbformat.read(NOTEBOOK, as_version=4) for _ in range(2))
    nbclient.execute(fresh, cwd=tmp_path, timeout=600, startup_timeout=300)
    for old, new in zip(stored.cells, fresh.cells, strict=True):
        if old.cell_type == "code":
            (shown, pictures), (printed, drawn) = shown_by(old), shown_by(new)
            assert shown and pages.missing_line(shown, printed) is None, printed
            assert pictures == drawn


def test_the_notebook_is_small_and_names_no_folder():
    text = NOTEBOOK.read_text(encoding="utf-8")
    assert len(text) < 100_000
    assert not re.search(r"[\s\"'](/\w+){2}", re.sub(r'"image/png": ".*"', "", text))


def test_the_page_shows_the_insurance_example_as_it_is():
    code = INSURANCE.read_text(encoding="utf-8").split('"""\n\n', 1)[1]
    assert code in [block.text for block in pages.blocks(ROOT / "docs/declaring.md")]


def test_the_insurer_pays_the_grant_that_a_scan_finds_best():
    """The utility hardens until a feeder's cost, less the damage that it saves, is the grant."""
    share = np.linspace(0, 1, 100_001)
    chance, damage = 0.1 * (1 - share / 2), 2e6 - 1e6 * np.log1p(share)
    grant = 20_000 + np.gradient(chance * damage, 10 * share)
    cost = 20 * 500 * 10 * 24 * chance * (1 - share) + grant * 10 * share
    outcome = gg.solve(gg.load_game(INSURANCE, cover=20))
    assert outcome.status == "optimal"
    assert outcome.payoff("insurer") == pytest.approx(-cost.min(), rel=1e-6)
    assert outcome.decision("insurer", "grant") == pytest.approx(grant[cost.argmin()], rel=1e-3)


@pytest.mark.parametrize("page", [*PAGES, NOTEBOOK], ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for link in pages.links(pages.prose(page)):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        assert target.exists(), link
        assert not anchor or anchor in pages.anchors(target), link


def test_the_readmes_table_has_every_page():
    listed = re.findall(r"^\| \[[^]]+\]\(docs/([^)]+)\)", pages.prose(README), re.MULTILINE)
    written = [path.name for path in (ROOT / "docs").iterdir() if path.suffix in (".md", ".ipynb")]
    assert sorted(listed) == sorted(written)


def test_ci_runs_the_readmes_test_command():
    command = next(line for line in README.read_text("utf-8").splitlines() if "bin/pytest" in line)
    assert command in (ROOT / ".ci/run").read_text().splitlines()
