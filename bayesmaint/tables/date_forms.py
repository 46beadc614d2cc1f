"""The ways to write a date. A form is a date's text with each digit as 0, so a column has few."""

import re
import unicodedata
from dataclasses import dataclass, field

type Span = tuple[int, int]

DAY_FIRST, MONTH_FIRST, YEAR_FIRST = ORDERS = "day first", "month first", "year first"

# English, German, French, Spanish, Portuguese, Italian and Dutch, without accents.
_MONTHS = [
    "january januar janner janvier enero janeiro gennaio januari",
    "february februar fevrier febrero fevereiro febbraio februari",
    "march marz maerz mrz mars marzo marco maart mrt",
    "april avril abril aprile",
    "may mai mayo maio maggio mei",
    "june juni juin junio junho giugno",
    "july juli juillet julio julho luglio",
    "august aout agosto augustus",
    "september septembre septiembre setembro settembre",
    "october oktober octobre octubre outubro ottobre",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dezembro dicembre",
]
_WEEKDAYS = [
    "monday montag lundi lunes",
    "tuesday dienstag mardi martes",
    "wednesday mittwoch mercredi miercoles",
    "thursday donnerstag jeudi jueves",
    "friday freitag vendredi viernes",
    "saturday samstag samedi sabado",
    "sunday sonntag dimanche domingo",
]
_GERMAN_WEEKDAYS = {"di": 1, "mi": 2, "do": 3}
_FILLERS = {"st", "nd", "rd", "th", "er", "of", "the", "de", "at", "on", "um", "uhr", "t", "h"}
_UNITS = set("年月日년월일")
_OFFSET = r"(?:utc|gmt)?(?P<sign>[+-])(?P<zone_hour>00?):?(?P<zone_minute>00)?"
# A zone's name is passed over: it can only move a time by hours.
_ZONE = rf" ?(?:(?:z|{_OFFSET}|utc|[a-z]{{1,2}}[sdem]t\b(?<!sept))\b)?"
_HALF = r"(?: ?(?P<half>[ap])\.?m\b\.?)"
_CLOCKS = [
    re.compile(pattern)
    for pattern in (
        r"(?:(?<=0000):|(?<!0))(?P<hour>00?)[:h](?P<minute>00?)(?::(?P<second>00?)(?:[.,](?P<fraction>0{1,9}))?)?"
        rf"{_HALF}?{_ZONE}",
        rf"(?<=0{{8}})[t _]?(?P<hour>00)(?P<minute>00)(?P<second>00)?{_ZONE}$",
        r"(?<=0000-00-00-)(?P<hour>00)\.(?P<minute>00)\.(?P<second>00)(?:\.(?P<fraction>0{1,12}))?$",
        r"(?<= )(?P<hour>00?)\.(?P<minute>00)\.(?P<second>00)\.(?P<fraction>0{1,9})" + _HALF,
        rf"(?<=[ ,])(?P<hour>00?){_HALF}",
        r"(?:(?<=[./-]0000 )|(?<=[./-]00 ))(?P<hour>00?)\.(?P<minute>00)(?:\.(?P<second>00))?$",
    )
]


@dataclass
class Form:
    """Where each part of a date stands in the text, under each order that could be meant."""

    orders: dict[str, dict[str, Span]]
    clock: dict[str, Span] = field(default_factory=dict)
    month: int | None = None  # where it is a word
    weekday: int | None = None
    half: str | None = None  # "a" or "p"
    zone_sign: int | None = None  # 0 for UTC
    separator: str = ""
    turned: dict[str, Span] | None = None  # 19-Sep-30, with its year first


def simplified(text: str) -> str:
    """In lower case and in ASCII, where it can be, so that a character is a byte."""
    text = "".join("-" if one in _UNITS or one in "‐‑–" else one for one in text)
    text = unicodedata.normalize("NFKD", text).casefold()
    kept = "".join(one for one in text if unicodedata.category(one) not in ("Mn", "Cf"))
    return kept.encode("ascii", "replace").decode().strip()


def month_of(word: str) -> int | None:
    found = _named(word, _MONTHS, 3)
    return None if found is None else found + 1


def _named(word: str, names: list[str], shortest: int) -> int | None:
    found = [i for i, own in enumerate(names) if len(word) >= shortest and f" {word}" in f" {own}"]
    return found[0] if len(found) == 1 else None


def read_form(shape: str) -> Form | None:
    form = Form({})
    if len(shape) > 80:
        return None
    if clock := next(filter(None, (pattern.search(shape) for pattern in _CLOCKS)), None):
        parts = {name: text for name, text in clock.groupdict().items() if text}
        form.half = parts.pop("half", None)
        utc = 0 if clock[0].endswith(("z", "utc", "gmt")) else None
        form.zone_sign = {"+": 1, "-": -1}.get(parts.pop("sign", ""), utc)
        form.clock = {name: clock.span(name) for name in parts}
        shape = shape[: clock.start()] + " " * len(clock[0]) + shape[clock.end() :]
    if re.search(r"[^0a-z ./,\-'()_]", shape):
        return None
    numbers = [match.span() for match in re.finditer("0+", shape)]
    words = [word for word in re.findall("[a-z]+", shape) if word not in _FILLERS]
    if len(numbers) == 2:
        months = [word for word in words if month_of(word)]
        if not months:
            return None
        form.month = month_of(months[-1])
        words.remove(months[-1])
        if re.fullmatch(rf"00[-/. ]?{months[-1]}[-/. ]?00 *", shape):
            form.turned = {"year": numbers[0], "day": numbers[1]}
    if words:
        form.weekday = _GERMAN_WEEKDAYS.get(words[0], _named(words[0], _WEEKDAYS, 2))
        if len(words) > 1 or form.weekday is None:
            return None
    form.orders = _orders(numbers)
    form.separator = shape[numbers[0][1] :][:1] if numbers else ""
    return form if form.orders else None


def _orders(numbers: list[Span]) -> dict[str, dict[str, Span]]:
    def spans(*names: str) -> dict[str, Span]:
        return dict(zip(names, numbers, strict=True))

    sizes = "".join(str(min(end - start, 9)) for start, end in numbers)
    if sizes == "8":
        start = numbers[0][0]
        numbers = [(start, start + 4), (start + 4, start + 6), (start + 6, start + 8)]
    for pattern, names in (
        ("8|4[12][12]", ("year", "month", "day")),
        ("4[12]", ("year", "day")),
        ("[12][24]", ("day", "year")),
    ):
        if re.fullmatch(pattern, sizes):
            return dict.fromkeys(ORDERS, spans(*names))
    if not re.fullmatch("[12][12][24]", sizes):
        return {}
    orders = {DAY_FIRST: spans("day", "month", "year"), MONTH_FIRST: spans("month", "day", "year")}
    return orders | ({YEAR_FIRST: spans("year", "month", "day")} if sizes == "222" else {})
