"""Dates within the year: a share of the time unit, or a day such as "25 May"."""

import re
from functools import lru_cache
from itertools import accumulate
from typing import TypeAlias

from agepred.errors import InputError

Date: TypeAlias = float | str

MONTHS = (
    *("January", "February", "March", "April", "May", "June"),
    *("July", "August", "September", "October", "November", "December"),
)
DAYS_IN_MONTH = (31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31)
_DAYS_BEFORE = (0, *accumulate(DAYS_IN_MONTH))
_DAY = r"(?P<day>[0-9]{1,2})(?:st|nd|rd|th)?"
_MONTH = r"(?P<month>[a-z]{3,9})\.?"
_ORDERS = (re.compile(rf"{_DAY}\.?[\s-]*{_MONTH}"), re.compile(rf"{_MONTH}[\s-]*{_DAY}"))
_REMEDY = 'Give a day such as "25 May", or a share of the year from 0 up to 1, without quotes.'


def share_of_year(date: Date) -> float:
    """From 0 up to 1. A day counts the days before it, in a year of 365."""
    if isinstance(date, str):
        return _days_before(date) / 365
    if not 0 <= date < 1:
        raise InputError(f"{date:g} is not a share of the year", _REMEDY)
    return abs(float(date))  # -0.0 is 0


def day_and_month(date: Date) -> str:
    """The day in which the date falls, such as "25 May"."""
    days = min(int(share_of_year(date) * 365 + 1e-6), 364)
    month = sum(days >= before for before in _DAYS_BEFORE) - 1
    return f"{days - _DAYS_BEFORE[month] + 1} {MONTHS[month]}"


def describe_date(date: Date) -> str:
    return day_and_month(date) if isinstance(date, str) else f"{date:.6g}"


@lru_cache(maxsize=512)
def _days_before(text: str) -> int:
    match = next(filter(None, (order.fullmatch(text.strip().lower()) for order in _ORDERS)), None)
    months = [
        m for m, name in enumerate(MONTHS) if match and name.lower().startswith(match["month"])
    ]
    if not match or not months:
        raise InputError(f"{text!r:.40} is not a date", _REMEDY)
    month, day = months[0], int(match["day"])
    if not 1 <= day <= DAYS_IN_MONTH[month]:
        cause = f"there is no {day} {MONTHS[month]}"
        if (day, month) == (29, 1):
            cause += " in the model's year of 365 days"
        raise InputError(cause, f"Give a day from 1 to {DAYS_IN_MONTH[month]}.")
    return _DAYS_BEFORE[month] + day - 1
