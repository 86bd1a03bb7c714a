"""The unit that a column's numbers are in, and what converts them."""

from __future__ import annotations

from gridgames.errors import InputError
from gridgames.games.inputs.headers import Quantity, is_other_unit
from gridgames.games.inputs.text import quoted
from gridgames.games.inputs.units import Unit, is_money, known_unit, parse_unit


class Scale:
    """How a column gives a quantity. Its errors name no place.

    Attributes:
        stated: the unit that the header or the units row states, as written; or an empty string.
        unit: the one of the quantity's units that the numbers are converted to.
    """

    def __init__(self, quantity: Quantity, in_name: str, below: str) -> None:
        self._quantity = quantity
        named, under = parse_unit(in_name), parse_unit(below)
        if named and (_contradicts(under, named) if under else is_other_unit(below)):
            raise InputError(f"the units row says {quoted(below)}; which is it?")
        self.stated = in_name or below
        self._own = parse_unit(self.stated)
        self.unit = quantity.fitting(self._own) or quantity.units[0]
        self._wanted = known_unit(self.unit)
        if self._own and is_money(self._wanted) and not self._own.of:
            in_dollars = self._own._replace(of=self._wanted.of)  # as in `price_per_mwh`
            self._own = in_dollars if in_dollars.same(self._wanted) else self._own
        if self.stated and not (self._own and self._own.fits(self._wanted)):
            units = " or ".join(quantity.units)
            raise InputError(f"its unit {quoted(self.stated)} cannot be converted to {units}")
        if not self.stated and not quantity.assumed and len(quantity.units) > 1:
            raise self._unstated()

    def factor(self, in_cell: str) -> float:
        """What converts a number that has this unit written beside it, or none."""
        plain = (self._own or self._wanted).size / self._wanted.size
        if not in_cell:
            if self._own is None and not self._quantity.assumed:
                raise self._unstated()
            return plain
        unit = parse_unit(in_cell)
        if unit and unit.same(known_unit("$")) and self._wanted.of == unit.of:
            # A currency format puts its sign on millions and on prices alike.
            if self._own or self.unit.partition("/")[0] == "$":
                return plain
            raise InputError(
                f"may be in $ or in {self.unit}; state the unit in the header, "
                f"like {self._quantity.example()!r}"
            )
        if unit and unit.fits(self._wanted):
            if self._own is None or unit.same(self._own) or not unit.of:
                return unit.size / self._wanted.size
            raise InputError(f"is not in the header's unit, {quoted(self.stated)}")
        raise InputError(f"is not a number in {self.stated or self.unit}")

    def _unstated(self) -> InputError:
        return InputError(f"states no unit; name it like {self._quantity.example()!r}")


def _contradicts(under: Unit, named: Unit) -> bool:
    """A plain `$` under `price_usd_per_mwh` only says less."""
    says_less = under.of == named.of and under.size == 1 and bool(named.per) and not under.per
    return not (under.same(named) or says_less)
