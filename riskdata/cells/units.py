"""The currencies and per cent signs in a cell, or in a workbook's number format."""

import re
import unicodedata

import polars as pl

from riskdata.cells.numbers import CURRENCY

_CODES = "AED ARS AUD BGN BRL CAD CHF CLP CNY COP CZK DKK EGP EUR GBP HKD HUF IDR ILS INR ISK JPY "
_CODES += "KES KRW MAD MXN MYR NGN NOK NZD PEN PHP PKR PLN QAR RMB RON RSD RUB SAR SEK SGD THB "
_CODES += "TRY TWD UAH USD VND ZAR"
CURRENCY_CODES = frozenset(_CODES.split())
_SIGNS = {"EUR": "€", "GBP": "£", "USD": "$", "US$": "$", "JPY": "¥", "￥": "¥", "INR": "₹"}
_SIGNS |= {"PLN": "zł", "CZK": "Kč", "kr.": "kr"}
_WORDS = {"euro": "€", "pound": "£", "sterling": "£", "dollar": "$", "yen": "¥", "franc": "CHF"}
_MARK = "|".join([*sorted(CURRENCY_CODES), CURRENCY])


def usual_sign(currency: str) -> str:
    """One spelling for a currency that has both a code and a sign."""
    return _SIGNS.get(currency, currency)


def currency_named(text: str) -> str | None:
    """The currency that a cell names by its code, its sign or a common word."""
    if text.upper() in CURRENCY_CODES:
        return usual_sign(text.upper())
    if text in _SIGNS.values() or (0 < len(text) <= 3 and unicodedata.category(text[-1]) == "Sc"):
        return usual_sign(text)
    return _WORDS.get(text.lower().rpartition(" ")[2].removesuffix("s"))


def unit_of_format(code: str) -> str | None:
    """The currency or per cent sign of a number format such as `[$€-407] #,##0.00`."""
    if named := re.search(r"\[\$([^\]-]+)", code):
        return usual_sign(named[1].strip())
    # Brackets hold colours and locales. The character after _ or * only makes room.
    shown = re.sub(r'\[[^\]]*\]|[_*].|["\\]', "", code)
    if "%" in shown:
        return "%"
    found = pl.Series([shown]).str.extract(f"({_MARK})").item()
    return usual_sign(found) if found else None
