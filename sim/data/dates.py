"""Parsing dates and periods in the formats that economic data use. A period is read as its first day."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from sim.errors import UserError

ISO = r"\d{4}-\d\d(?:-\d\d(?:[T ]\d\d:\d\d(?::\d\d(?:\.\d+)?)?(?:Z| ?[-+]\d\d:?\d\d)?)?)?"
# How each month's name starts in English, German, French, Spanish, Italian, Portuguese and Dutch.
_MONTHS = (
    "jan|jän|ene|gen",
    "feb|fév|fev",
    "mar|mär|mrz|mrt|maa",
    "apr|avr|abr",
    "may|mai|mag|mei",
    "jun|juin|giu",
    "jul|juil|lug",
    "aug|aoû|aou|ago",
    "sep|set",
    "oct|okt|ott|out",
    "nov",
    "dec|dez|déc|dic",
)
_ROMAN = {"i": "1", "ii": "2", "iii": "3", "iv": "4"}
_PLACEHOLDERS = {
    "YYYY": r"(?P<year>[12]\d{3})",
    "YY": r"'?(?P<year>[12]\d{3}|\d\d)",
    "NAME": rf"(?P<name>(?:{'|'.join(_MONTHS)})[a-zçé]{{0,7}})\.?",
    "DD": r"(?P<day>\d\d?)(?:st|nd|rd|th|\.)?",
    "TIME": r"(?:[t ,:]+(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d)(?:\.\d+)?)? ?(?P<noon>[ap]m)?)?",
    "_": r"[-/.:_ ]?",
}


def _compiled(*formats: str) -> list[re.Pattern[str]]:
    """Regular expressions for date formats that are written with placeholders such as YYYY, DD and NAME."""
    return [re.compile(re.sub("|".join(_PLACEHOLDERS), lambda key: _PLACEHOLDERS[key[0]], text)) for text in formats]


# The groups `one` and `two` are the day and the month, in an order still to be found. A `period` is a quarter
# or a month, and `following` is the second year of 1990/91.
_FORMATS = _compiled(
    r"YYYY[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?)TIME",
    r"(?P<one>\d\d?)[-/.] ?(?P<two>\d\d?)[-/.] ?YYTIME",
    r"YYYY[-/–](?P<following>\d\d|[12]\d{3})",
    r"YYYY[-/:](?P<period>\d\d?)",
    r"(?P<period>\d\d?)(?:/|-(?=\d{4}))YY",
    r"YY_[qtk]0?(?P<quarter>[1-4])",
    r"[qtk](?P<quarter>[1-4])_YY",
    r"(?P<quarter>[1-4])(?:q|(?:st|nd|rd|th) quarter)_YY",
    r"YYYY(?:[-/.: ]|_q)(?P<quarter>i{1,3}|iv)",
    r"YYYY_m(?P<month>\d\d?)",
    r"m(?P<month>\d\d?)[-/. ]YYYY",
    r"YYYY_[hs](?P<half>[12])",
    r"[hs](?P<half>[12])_YYYY",
    r"YYYY_w(?P<week>\d\d?)",
    r"(?:fy|cy|yr) ?YYYY",
    r"YYYY-?a1?",
    r"NAME_YY",
    r"YYYY_NAME",
    r"YYYY_NAME_DD",
    r"DD_NAME,?_YYTIME",
    r"NAME_DD(?:, ?|[-/ ])YYTIME",
)
# These could as well be numbers, so they are taken for dates only where an order in time is asked for.
_NUMBER_LIKE = _compiled(
    r"(?P<year>1[6-9]\d\d|2[01]\d\d)(?P<month>\d\d)(?P<day>\d\d)",
    r"(?P<one>\d\d?)(?P<two>\d\d)(?P<year>1[6-9]\d\d|2[01]\d\d)",
    r"(?P<year>1[6-9]\d\d|2[01]\d\d)(?P<period>\d\d)",
    r"(?P<period>\d\d?)[.,]?(?P<year>1[6-9]\d\d|2[01]\d\d)",
    r"(?P<year>1[6-9]\d\d|2[01]\d\d)[.,](?P<period>\d\d?)",
    r"(?P<year>1[6-9]\d\d|2[01]\d\d)(?P<quarter>[1-4])",
)
_SHORT_YEAR_FIRST = re.compile(r"(?P<year>\d\d)[-/.]?(?P<month>\d\d|(?<=\D)\d)[-/.]?(?P<day>\d\d|(?<=\D)\d)")


@dataclass(frozen=True)
class Dates:
    """A column parsed as dates, and whether its format was ambiguous and had to be guessed."""

    values: pd.Series
    guessed: bool = False  # whether another reading was possible


def looks_like_a_date(cell: str) -> bool:
    """Whether a cell's text is in a known format for a date or period. A plain number, such as 1990, is not."""
    if not re.search(r"\d\d", cell) or re.fullmatch(r"[-+]?\d*[.,]?\d*", cell):
        return False
    return bool(re.fullmatch(ISO, cell)) or any(pattern.fullmatch(cell.lower()) for pattern in _FORMATS)


def _full_years(years: np.ndarray) -> np.ndarray:
    """The years in four digits, with two-digit years put in the centuries that bring them closest together."""
    short = np.unique(years[years < 100])
    if not len(short):
        return years
    gaps = np.diff(short, append=short[0] + 100)
    earliest = short[(gaps.argmax() + 1) % len(short)]
    start = 2000 + earliest if earliest == short[0] and short[-1] < 40 else 1900 + earliest
    return np.where(years < 100, start + (years - earliest) % 100, years)


def _days(year: np.ndarray, month: np.ndarray, day: np.ndarray) -> np.ndarray | None:
    """The dates with these years, months and days, or None if any of them is not in the calendar."""
    months = ((year - 1970) * 12 + month - 1).astype("datetime64[M]")
    days = months.astype("datetime64[D]") + (day - 1)
    return days if ((month >= 1) & (month <= 12) & (days.astype("datetime64[M]") == months)).all() else None


def _day_or_month_first(
    year: np.ndarray, one: np.ndarray, two: np.ndarray, order: str | None, example: str
) -> tuple[np.ndarray | None, bool]:
    """The dates whose day and month are `one` and `two` in either order, and whether the order was guessed.

    The dates are None if neither order is valid. If both are and nothing decides, UserError is raised.
    """
    readings = {"dmy": _days(year, two, one), "mdy": _days(year, one, two)}
    possible = [days for days in readings.values() if days is not None]
    if order in readings:
        if readings[order] is None and possible:
            raise UserError(f"has dates that cannot be read as {order}. Correct the option date_order.")
        return readings[order], False
    if len(possible) < 2 or (one == two).all():
        return (possible[0] if possible else None), False
    # Monthly and quarterly data are dated by one day of the month, so the field that never changes is the day.
    if np.ptp(one) == 0 or np.ptp(two) == 0:
        return readings["dmy" if np.ptp(one) == 0 else "mdy"], True
    raise UserError(
        f"has dates such as '{example}', with the day or the month first. Set the option date_order to dmy or mdy."
    )


def _months(parts: pd.DataFrame, example: str) -> np.ndarray:
    """Each date's month from 1 to 12, taken from its parsed `parts`. A longer period gives its first month."""
    if "name" in parts:
        starts = [parts["name"].str.match(f"(?:{start})").to_numpy(dtype=bool) for start in _MONTHS]
        return np.argmax(starts, axis=0) + 1
    if "quarter" in parts:
        return 3 * parts["quarter"].replace(_ROMAN).to_numpy(dtype=int) - 2
    if "half" in parts:
        return 6 * parts["half"].to_numpy(dtype=int) - 5
    if "period" in parts:
        period = parts["period"]
        only_four = period.str.lstrip("0").isin(list("1234")).all()
        if only_four and (parts["year"].nunique() > 1 or re.fullmatch(r"\d{4}[.:]\d", example)):
            return 3 * period.to_numpy(dtype=int) - 2
        if re.fullmatch(r"\d{4}[.,]\d+", example) and period.str.startswith("0").any() and "10" not in set(period):
            period = period.replace("1", "10")  # 1990.10, once saved as a number
        return period.to_numpy(dtype=int)
    return parts["month"].to_numpy(dtype=int) if "month" in parts else np.ones(len(parts), dtype=int)


def _seconds(parts: pd.DataFrame) -> np.ndarray:
    """Each date's time of day in seconds after midnight, taken from its parsed `parts`."""
    hour, minute, second = (parts[name].fillna("0").to_numpy(dtype=int) for name in ("hour", "minute", "second"))
    hour = np.where(parts["noon"].isna(), hour, hour % 12 + np.where(parts["noon"] == "pm", 12, 0))
    return (3600 * hour + 60 * minute + second).astype("timedelta64[s]")


def _timestamps(parts: pd.DataFrame, order: str | None, example: str) -> tuple[np.ndarray | None, bool]:
    """The timestamps for the parsed `parts` of dates (None if any is invalid), and whether anything was guessed."""
    written = parts["year"].to_numpy(dtype=int)
    year, ones, guessed = _full_years(written), np.ones(len(parts), dtype=int), False
    if "one" in parts:
        one, two = (parts[name].to_numpy(dtype=int) for name in ("one", "two"))
        days, guessed = _day_or_month_first(year, one, two, order, example)
    elif "following" in parts:
        fiscal = (parts["following"].to_numpy(dtype=int) % 100 == (year + 1) % 100).all()
        days = _days(year, ones, ones) if fiscal else None
    elif "week" in parts:
        mondays = parts["year"] + " " + parts["week"] + " 1"
        weeks = pd.to_datetime(mondays, format="%G %V %u", errors="coerce")
        days = weeks.to_numpy() if weeks.notna().all() else None
    else:
        days = _days(year, _months(parts, example), parts["day"].to_numpy(dtype=int) if "day" in parts else ones)
    if days is None:
        return None, False
    times = days.astype("datetime64[s]")
    return (times + _seconds(parts) if "hour" in parts else times), guessed or bool((written < 100).any())


def parse_dates(cells: pd.Series, order: str | None, *, numbers_too: bool = False) -> Dates | None:
    """Parse non-missing cells of text as dates, or return None unless all are dates in one format.

    `order` is the option date_order. `numbers_too` admits formats that could be plain numbers, such as 199001.
    """
    if cells.empty or order == "none":
        return None
    if re.fullmatch(ISO, cells.iloc[0]) and cells.str.fullmatch(ISO).all():
        times = pd.to_datetime(cells, format="ISO8601", errors="coerce", utc=cells.str.len().max() > 19)
        if times.notna().all():
            return Dates(times.dt.tz_localize(None))
    patterns = [_SHORT_YEAR_FIRST, *_FORMATS] if order == "ymd" else list(_FORMATS)
    if numbers_too:
        patterns += _NUMBER_LIKE
    for pattern in (candidate for candidate in patterns if candidate.fullmatch(cells.iloc[0].lower())):
        codes, texts = pd.factorize(cells.str.lower())
        found = [pattern.fullmatch(text) for text in texts]
        if all(found):
            parts = pd.DataFrame([match.groupdict() for match in found if match], dtype=object)
            distinct, guessed = _timestamps(parts, order, cells.iloc[len(cells) // 2])
            if distinct is not None:
                return Dates(pd.Series(distinct[codes], index=cells.index), guessed or pattern in _NUMBER_LIKE)
    return None
