"""Reads the manual's pages: their code blocks, commands, shown output, links and anchors."""

import re
import shlex
import textwrap
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
README = ROOT / "README.md"
PAGES = [README, *sorted((ROOT / "docs").glob("*.md"))]

_BLOCK = re.compile(
    r"(?:<!-- tested with: (?P<smaller>[^\n]*) -->\n+)?"
    r"^(?P<indent> *)```(?P<language>\w*)(?: title=\"(?P<file>[^\"\n]+)\")?\n"
    r"(?P<text>.*?)^(?P=indent)```",
    re.MULTILINE | re.DOTALL,
)
_NUMBER = re.compile(r"(?<![\w.])[-+]?\d+(?:,\d{3})*(?:\.(\d+))?(?:e([-+]?\d+))?")
_SECONDS = re.compile(r"\b[\d.]+ s\b")
_KEYED = ("--set", "--vary", "--sample")


@dataclass(frozen=True)
class Block:
    language: str
    text: str
    line: int  # of its first line in the page
    file: str | None
    smaller: str | None

    def commands(self):
        """The arguments of each `gridgames` command in it."""
        if self.language not in ("", "sh", "bash", "shell", "console"):
            return []
        parts = re.split(r"\n|&&", self.text.replace("\\\n", " "))
        found = (re.fullmatch(r"\s*(?:\$ |\S*/|python -m )?gridgames (.*)", part) for part in parts)
        return [shlex.split(command[1], comments=True) for command in found if command]


def blocks(page):
    text = page.read_text(encoding="utf-8")
    return [
        Block(
            found["language"],
            textwrap.dedent(found["text"]),
            text.count("\n", 0, found.start("text")) + 1,
            found["file"],
            found["smaller"],
        )
        for found in _BLOCK.finditer(text)
    ]


def overridden(arguments, options):
    """The arguments with these options added, each in place of any that sets the same thing."""
    arguments, options = list(arguments), shlex.split(options or "")
    for flag, value in zip(options[::2], options[1::2], strict=True):
        start = value.partition("=")[0] + "=" if flag in _KEYED else ""
        for place in range(len(arguments) - 1):
            if arguments[place] == flag and arguments[place + 1].startswith(start):
                arguments[place + 1] = value
                break
        else:
            arguments += [flag, value]
    return arguments


def missing_line(shown, printed):
    """The first line shown that was not printed in its turn, or None.

    Lines may be left out, and `...` cuts a line short. Spacing and seconds do not count.
    """
    lines = iter(_SECONDS.sub("s", printed).splitlines())
    for line in _SECONDS.sub("s", shown).splitlines():
        if line.strip(" .") and not any(_same_line(line, real) for real in lines):
            return line
    return None


def missing_number(shown, printed):
    """The first number shown that is nowhere in what was printed, or None."""
    real = list(_NUMBER.finditer(printed))
    for number in _NUMBER.finditer(shown):
        if not any(_same_number(number, other) for other in real):
            return number[0]
    return None


def _same_line(shown, real):
    shown, cut, _ = shown.partition("...")
    ours, theirs = (" ".join(_NUMBER.sub("#", line).split()) for line in (shown, real))
    pairs = zip(_NUMBER.finditer(shown), _NUMBER.finditer(real), strict=False)
    same_words = theirs.startswith(ours) if cut else theirs == ours
    return same_words and all(_same_number(*pair) for pair in pairs)


def _same_number(shown, real):
    """Equal as rounded, or in four digits and all but the last two: solvers differ in those."""
    ours, theirs = (float(number[0].replace(",", "")) for number in (shown, real))
    last_digit = 10.0 ** (int(shown[2] or 0) - len(shown[1] or ""))
    return abs(ours - theirs) <= max(0.51 * last_digit, min(1e-4 * abs(ours), 50 * last_digit))


def prose(page):
    """The page without its code blocks."""
    return _BLOCK.sub("", page.read_text(encoding="utf-8"))


def links(text):
    """The target of each relative link or picture."""
    return re.findall(r"\]\((?!\w+:)([^)\s]+)\)", re.sub(r"`[^`\n]*`", "", text))


def anchors(page):
    """The anchors that GitHub gives the page's headings."""
    found = []
    for heading in re.findall(r"^#+ (.*)", prose(page), re.MULTILINE):
        words = re.sub(r"\]\([^)]*\)", "", heading).strip().lower()
        found.append(re.sub(r"[^\w\- ]", "", words).replace(" ", "-"))
    return {
        f"{name}-{repeats}" if (repeats := found[:place].count(name)) else name
        for place, name in enumerate(found)
    }
