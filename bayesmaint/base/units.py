"""Times, money and rates of cost in a planner's own units. Only words change, never a field."""

import math
from dataclasses import dataclass

from bayesmaint.base.errors import DataError
from bayesmaint.base.wording import figure_text

_SPELLINGS = {
    "minutes": ("min", "mins", "minute"),
    "hours": ("h", "hr", "hrs", "hour"),
    "days": ("d", "day"),
    "weeks": ("wk", "wks", "week"),
    "months": ("mo", "month"),
    "quarters": ("quarter",),
    "years": ("y", "yr", "yrs", "year"),
}
_IN_A_YEAR = {"days": 365.25, "weeks": 365.25 / 7, "months": 12, "quarters": 4, "years": 1}
# These are seldom counted round the clock, so a year of them is only given as an aside.
_IN_A_YEAR_OF_RUNNING = {"hours": 365.25 * 24, "minutes": 365.25 * 24 * 60}


def usual_name(time_unit: str) -> str | None:
    """Such as "hours" for "h", if it is a unit of the clock or the calendar."""
    word = time_unit.strip().casefold()
    return next((name for name, others in _SPELLINGS.items() if word in (name, *others)), None)


@dataclass(frozen=True)
class Units:
    time_unit: str | None = None
    currency: str | None = None
    life: float = 1  # a typical one, which sets how much time a rate is given for

    @property
    def one(self) -> str:
        """A single unit of time, as it stands after "per"."""
        if self.time_unit is None:
            return "unit time"
        return self.time_unit.removesuffix("s") if len(self.time_unit) > 3 else self.time_unit

    @property
    def period(self) -> float:
        """The time for which a rate is given."""
        if self.time_unit is None:
            return 1
        return _IN_A_YEAR.get(
            self.time_unit, 1 if self.life < 100 else 1e3 if self.life < 1e6 else 1e6
        )

    @property
    def per_period(self) -> str:
        if self.time_unit in _IN_A_YEAR:
            return "a year"
        return f"per {self.one}" if self.period == 1 else f"per {self.period:,.0f} {self.time_unit}"

    def time(self, value: float, *, at_most: bool = False, at_least: bool = False) -> str:
        """`at_most` rounds down, for a limit; or else `at_least` up, where the cost jumps."""
        if 0 < value < math.inf:
            places = max(2 - math.floor(math.log10(value)), 0)
            # Nobody plans to a tenth of a day, but a tenth of a year matters.
            places = 0 if self.time_unit == "days" and value >= 20 else places
            scaled = value * 10**places
            if at_most:
                value = math.floor(scaled * (1 + 1e-6)) / 10**places
            elif at_least:
                value = math.ceil(scaled * (1 - 1e-6)) / 10**places
            elif self.time_unit:
                value = round(scaled) / 10**places
        number = figure_text(value)
        if self.time_unit is None:
            return number
        return f"{number} {self.one if number == '1' else self.time_unit}"

    def money(self, value: float, digits: int = 3) -> str:
        if self.time_unit is None and self.currency is None:
            return figure_text(value, digits)
        size = float(f"{abs(value):.{digits}g}")
        number = figure_text(size, max(digits, 3))
        if size >= 100:
            number = f"{size:,.0f}" if size < 1e15 else number
        elif self.currency and size >= 0.1 and size != round(size):
            number = f"{size:.2f}"
        sign, currency = "-" if value < 0 else "", self.currency or ""
        return f"{sign}{currency}{' ' * currency[-1:].isalpha()}{number}"

    def price(self, value: float) -> str:
        """A sum that the user gave, which is not rounded."""
        return self.money(value, 9) if self.currency else f"{value:,.9g}"

    def amount(self, rate: float, digits: int = 3) -> str:
        """What a cost per unit time comes to in the period."""
        return self.money(rate * self.period, 3 if self.time_unit and digits > 3 else digits)

    def rate(self, rate: float, digits: int = 3) -> str:
        return f"{self.amount(rate, digits)} {self.per_period}"

    def yearly_aside(self, rate: float) -> str:
        if self.time_unit not in _IN_A_YEAR_OF_RUNNING:
            return ""
        yearly = self.money(rate * _IN_A_YEAR_OF_RUNNING[self.time_unit])
        return f" That is {yearly} a year, if it runs round the clock."


def check_units(
    time_unit: str | None, currency: str | None, time_name: str | None
) -> tuple[str | None, str | None]:
    """The two as they are to be written. `time_name` is what the records call their ages."""
    for argument, word in (("time_unit", time_unit), ("currency", currency)):
        if word is not None and not (isinstance(word, str) and word.strip()):
            example = "'days' or 'km'" if argument == "time_unit" else "'€' or 'CHF'"
            raise DataError(f"`{argument}=` must be a word, such as {example}; got {word!r}.")
    currency = currency and currency.strip()
    if time_unit is None:
        return "days" if time_name == "days" else None, currency
    wanted, own = usual_name(time_unit), usual_name(time_name or "")
    if wanted and own and wanted != own:
        raise DataError(
            f"The data's ages are in {own}, so `time_unit=` cannot be {time_unit!r}. It names "
            "their unit, and converts nothing."
        )
    return wanted or time_unit.strip(), currency
