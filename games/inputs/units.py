"""Units as people write them: `kW`, `$/MWh`, `usd_per_kwh`, `million $`, `1/yr`."""

from __future__ import annotations

import math
import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple


class Unit(NamedTuple):
    """`size` times the base unit of the kind `of`, per the base units of the kinds `per`."""

    size: float
    of: str = ""
    per: tuple[str, ...] = ()

    def fits(self, other: Unit) -> bool:
        """Whether one can be converted to the other."""
        return (self.of, self.per) == (other.of, other.per)

    def same(self, other: Unit) -> bool:
        return self.fits(other) and math.isclose(self.size, other.size)


_MONEY = ("usd", "eur", "gbp", "cad", "aud", "chf", "jpy", "cny", "inr")
_MULTIPLES = {"k": 1e3, "thousand": 1e3, "m": 1e6, "mm": 1e6, "million": 1e6, "billion": 1e9}
_PREFIXES = {"": 1e-3, "k": 1.0, "kilo": 1.0, "m": 1e3, "mega": 1e3, "g": 1e6, "giga": 1e6}
_SPELLINGS = (
    *((f"{p}w {p}watt {p}watts", size, "power") for p, size in _PREFIXES.items()),
    *((f"{p}wh {p}watthour {p}watthours", size, "energy") for p, size in _PREFIXES.items()),
    *((f"{m}{code}", size, code) for code in _MONEY for m, size in {"": 1, **_MULTIPLES}.items()),
    ("c ct cent cents ¢", 0.01, "usd"),
    ("s sec secs second seconds", 1 / 3600, "time"),
    ("min mins minute minutes", 1 / 60, "time"),
    ("h hr hrs hour hours", 1.0, "time"),
    ("d day days", 24.0, "time"),
    ("week weeks", 168.0, "time"),
    ("month months", 730.0, "time"),
    ("y yr yrs year years annum", 8760.0, "time"),
    ("km kilometre kilometres kilometer kilometers", 1.0, "length"),
    ("m metre metres meter meters", 1e-3, "length"),
    ("ft foot feet", 3.048e-4, "length"),
    ("kft", 0.3048, "length"),
    ("mi mile miles", 1.609344, "length"),
    ("% pct percent percentage", 0.01, ""),
    ("1 share shares fraction pu event events fault faults times", 1.0, ""),
)
_UNITS = {word: Unit(size, of) for words, size, of in _SPELLINGS for word in words.split()}
_CODE, _MULTIPLE = "|".join(_MONEY), "|".join(_MULTIPLES)
_REWRITES = [
    (re.compile(pattern), replacement)
    for pattern, replacement in (
        (r"\bus ?\$|\$|\b(?:us )?dollars?\b", " usd "),
        (r"€|\beuros?\b", " eur "),
        (r"£", " gbp "),
        (r"^\W*0 ?(?:-|–|to|\.\.) ?1\W*$|\bp\.u\b", "share"),
        (r"\bper cent\b", "%"),
        (r"\bper\b", "/"),
        (r"(watt)\W*(hour)", r"\1\2"),
        (r"\b(?:19|20)\d\d\b|\bin\b|\bof\b|\bhourly\b|\bavg\b|\baverage\b", " "),
        (rf"\b({_MULTIPLE})s? *({_CODE})\b", r"\1\2"),
        (rf"\b({_CODE}) *({_MULTIPLE})s?\b", r"\2\1"),
    )
]
_TOKEN = re.compile(r"[^\W_]+|[/%¢]|[^\w\s()\[\],.:*·-]")
_LONGEST = 60


@lru_cache(maxsize=1024)
def parse_unit(text: str) -> Unit | None:
    """The unit that the whole of `text` spells, or None."""
    if len(text) > _LONGEST:
        return None
    text = unicodedata.normalize("NFKC", text).casefold().replace("_", " ")
    for pattern, replacement in _REWRITES:
        text = pattern.sub(replacement, text)
    tokens = _TOKEN.findall(text)
    if tokens[:1] == ["/"]:
        tokens.insert(0, "1")
    found = [_UNITS.get(token) for token in tokens if token != "/"]
    units = [unit for unit in found if unit is not None]
    if not units or len(units) < len(found) or tokens[-1] == "/" or tokens == ["1"]:
        return None
    first, *below = units
    # A second unit divides without a slash only as in `usd_mwh` and `1_yr`.
    if below and tokens[1] != "/" and tokens[0] != "1" and first.of not in _MONEY:
        return None
    size = first.size / math.prod(unit.size for unit in below)
    return Unit(size, first.of, tuple(sorted(unit.of for unit in below)))


def is_money(unit: Unit) -> bool:
    return unit.of in _MONEY


def known_unit(text: str) -> Unit:
    """A unit that a reader asks for."""
    unit = parse_unit(text)
    if unit is None:
        raise ValueError(f"{text!r} is not a unit")
    return unit
