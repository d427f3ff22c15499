"""Numbers with SI prefixes and units, as an operator writes them."""

import math
import re
import unicodedata
from decimal import Decimal

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QLineEdit

from widgets.notice import plain_tooltip
from widgets.theme import set_style_property

# A prefix on any other unit would mislead: 1 µA² is not a millionth of 1 A².
_PREFIXED_UNITS = frozenset({"s", "V", "A", "Hz", "Ω", "S", "W", "F", "C", "J", "m"})
_PREFIXES = {-15: "f", -12: "p", -9: "n", -6: "µ", -3: "m", 0: "", 3: "k", 6: "M", 9: "G", 12: "T"}
_POWERS = {prefix: power for power, prefix in _PREFIXES.items()} | {"u": -6, "μ": -6, "K": 3}
_SPELLINGS = {"s": ("sec",), "V": ("v",), "A": ("a",), "Hz": ("hz",), "Ω": ("ohm", "Ohm"), "A²": ("A^2",)}
_QUANTITY = re.compile(r"([+-]?(?:\d+[.,]?\d*|[.,]\d+))(?:[eE]([+-]?\d{1,4}))?(?![\d.,])\s*(.*)")
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")


def parse_quantity(text: str, unit: str, bare_power: int = 0) -> float:
    """The value of "20 us", "20µ", "2e-5" or "2,5 V" in `unit`. A ValueError says what is wrong.

    A bare number is scaled by ten to `bare_power`, unless a negative exponent gives its scale already.
    """
    match = _QUANTITY.fullmatch(unicodedata.normalize("NFKC", text).replace("−", "-").strip())
    if not match:
        raise ValueError(f"Enter a number, such as {format_quantity(2.5, unit)}.")
    number, exponent, suffix = match.groups("")
    if _THOUSANDS.fullmatch(number):
        readings = f"{number.replace(',', '.')} or {number.replace(',', '')}"
        raise ValueError(f"{number} can be read two ways. Write {readings}.")
    power = _suffix_power(suffix, unit) if suffix or exponent.startswith("-") else bare_power
    # Shifting the exponent in text avoids the rounding of a multiplication.
    value = float(f"{number.replace(',', '.')}e{int(exponent or 0) + power}")
    if not math.isfinite(value):
        raise ValueError("This number is too large.")
    return value


def _suffix_power(suffix: str, unit: str) -> int:
    for spelling in (unicodedata.normalize("NFKC", unit), *_SPELLINGS.get(unit, ()), ""):
        if suffix.endswith(spelling):
            prefix = suffix.removesuffix(spelling).strip()
            if not prefix or (unit in _PREFIXED_UNITS and prefix in _POWERS):
                return _POWERS[prefix]
    if unit in _PREFIXED_UNITS:
        raise ValueError(f"The unit here is {unit}, not “{suffix}”.")
    raise ValueError(f"Enter a plain number{f' in {unit}' if unit else ''}, without “{suffix}”.")


def si_prefix(magnitude: float, unit: str) -> tuple[int, str]:
    """The power of ten in which to show `magnitude`, and the unit with that prefix."""
    if unit not in _PREFIXED_UNITS or magnitude == 0 or not math.isfinite(magnitude):
        return 0, unit
    power = Decimal(repr(float(magnitude))).adjusted() // 3 * 3
    return (power, _PREFIXES[power] + unit) if power in _PREFIXES else (0, unit)


def format_quantity(value: float, unit: str, digits: int | None = None) -> str:
    """Text that `parse_quantity` reads back exactly, unless rounded to significant `digits`."""
    value = float(value if digits is None else f"{value:.{digits}g}") + 0.0
    if not math.isfinite(value):
        return f"{value} {unit}".strip()
    power, prefixed = si_prefix(value, unit)
    number = Decimal(repr(value)).scaleb(-power).normalize()
    text = f"{number:f}" if -4 <= number.adjusted() < 7 else f"{number:e}".replace("e+", "e")
    return f"{text} {prefixed}".strip()


class QuantityField(QLineEdit):
    """Commits on Enter or on leaving, since "20 us" passes through other values while it is typed.

    A bare number takes the unit that was shown: 50 typed over "20 µs" is 50 µs.
    """

    edited = Signal(float)
    rejected = Signal(str)

    def __init__(self, unit: str, value: float) -> None:
        super().__init__()
        self._unit = unit
        self._shown_power = 0
        self._committed: float | None = None
        self._ordinary_tooltip: str | None = None
        self.set_value(value)
        self.editingFinished.connect(self._commit)

    def read(self) -> float:
        """A ValueError says what is wrong with the text."""
        return parse_quantity(self.text(), self._unit, self._shown_power)

    def set_value(self, value: float) -> None:
        self._committed, self._shown_power = value, si_prefix(value, self._unit)[0]
        self.setText(format_quantity(value, self._unit))
        self.setCursorPosition(0)
        set_style_property(self, "invalid", False)
        if self._ordinary_tooltip is not None:
            self.setToolTip(self._ordinary_tooltip)
            self._ordinary_tooltip = None

    def _commit(self) -> None:
        try:
            value, previous = self.read(), self._committed
        except ValueError as error:
            self._committed = None
            if self._ordinary_tooltip is None:
                self._ordinary_tooltip = self.toolTip()
            self.setToolTip(plain_tooltip(str(error)))
            set_style_property(self, "invalid", True)
            self.rejected.emit(str(error))
            return
        self.set_value(value)
        if value != previous:
            self.edited.emit(value)
