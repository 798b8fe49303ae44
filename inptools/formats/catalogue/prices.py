"""Prices as they are typed: with a currency, and for a metre, a foot or a length of six metres."""

from __future__ import annotations

import math
import re

from inptools import data
from inptools.model.units import Units
from inptools.tabular import measures, vocabulary

_CURRENCY = re.compile(r"(?:US|R|A|S)?\$|[€£¥₹₱]|(?<![a-z])(?:Rp|Rs|RM|IDR|USD|EUR|GBP|INR|AUD)(?![a-z])\.?", re.I)
_RUPIAH = re.compile(r"(?<![a-z])(?:Rp|IDR|rupiah)(?![a-z])", re.I)
_GROUPED = re.compile(r"[1-9]\d{0,2}([.,])\d{3}(?:\1\d{3})*")
NO_CENTS = re.compile(r"[.,]-+$")
_PER = re.compile(r"/|(?<![a-z])(?:per|por|par|tiap)(?![a-z])|@", re.I)
_LENGTH = re.compile(r"(\d+(?:[.,]\d{1,2})?|1[.,]000)?\s*([^\W\d_]+)")
_TIMES = {"ribu": 1e3, "thousand": 1e3, "thousands": 1e3, "juta": 1e6, "million": 1e6, "millions": 1e6}


def split_price(text: str, header: str) -> tuple[str, str]:
    """`Rp 125.000,-/m` as the number and what it is the price of."""
    amount, *per = _PER.split(text, maxsplit=1)
    number = NO_CENTS.sub("", _CURRENCY.sub("", amount).strip())
    # Rupiah have no thousandths, so here the mark is in no doubt.
    if _RUPIAH.search(f"{text} {header}") and multiplier(header) == 1 and _GROUPED.fullmatch(number):
        number = re.sub("[.,]", "", number)
    return number or text, "".join(per)


def multiplier(header: str) -> float:
    """1000 for a column that is headed `Harga (ribu Rp/m)`."""
    amount = _PER.split(header)[0].casefold()
    if re.search(r"(?<!\d)(?:1[.,]?|')000(?!\d)", amount):
        return 1e3
    return math.prod(_TIMES.get(word, 1) for word in re.findall("[a-z]+", amount))


def length_priced(text: str, units: Units) -> float | None:
    """The length that text such as `Rp/m` or `per batang (6 m)` names, in the model's unit. None if it names none.

    Raises ValueError with a predicate for a piece of unknown length.
    """
    sizes, pieces = measures.sizes("length", units), data.load("price_list_words")["pieces"]
    found = _LENGTH.findall(_PER.split(text, maxsplit=1)[-1])
    for count, word in found:
        if size := sizes.get(measures.unit_named(word)):
            return size * (1000 if count[2:] == "000" else float(count.replace(",", ".") or 1)) or None
    for _, word in found:
        if vocabulary.key(word) in pieces:
            raise ValueError(f'is for a "{word}", whose length is not known. Write it like "per 6 m"')
    return None
