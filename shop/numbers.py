"""Exact numbers in, plain numbers out."""

from decimal import Decimal
from fractions import Fraction
from numbers import Integral, Real

from flowcert.shop.errors import InputError, quoted
from flowcert.shop.limits import MAX_DECIMALS, MAX_VALUE

Exact = int | Fraction
_LONGEST_TEXT = 200


def exact(value: object, *, largest: int = MAX_VALUE, decimals: int = MAX_DECIMALS) -> Exact:
    """The decimal number that `value` stands for; an `int` when it is whole."""
    if type(value) is Fraction and decimals >= 4 and largest >= MAX_VALUE:
        up, down = value.as_integer_ratio()
        if 10**4 % down == 0 and abs(up) <= MAX_VALUE:  # the usual case: at most 14 digits
            return up if down == 1 else value
    number: Exact | Decimal
    if isinstance(value, bool) or not isinstance(value, Real | Decimal):
        raise InputError(f"expected a number, found {'null' if value is None else quoted(value)}")
    if isinstance(value, Integral):
        number = int(value)
    elif isinstance(value, Fraction | Decimal):
        number = value
    else:
        # The shortest text that gives this float, less the noise of float arithmetic.
        number = Decimal(f"{float(str(value)):.15g}")
    if isinstance(number, Decimal) and not number.is_finite():
        raise InputError(f"expected a finite number, found {value}")
    if not -largest <= number <= largest:
        raise InputError(f"the number is past the limit of {largest:,}; use a larger unit")
    # Look at the text first: 1e-999999999, or a million digits, would take minutes to convert.
    endless = isinstance(number, Decimal) and (
        len(str(number)) > _LONGEST_TEXT or (number != 0 and number.adjusted() < -decimals)
    )
    if endless or 10**decimals % (ratio := Fraction(number)).denominator:
        raise InputError(f"{quoted(value)} has more than {decimals} decimal places; round it")
    # An instance is written back as JSON floats, which are exact to 15 digits.
    if largest == MAX_VALUE and ratio.denominator > 1 and Fraction(f"{float(ratio):.15g}") != ratio:
        raise InputError(f"{quoted(value)} has more than 15 significant digits; round it")
    return ratio.numerator if ratio.denominator == 1 else ratio


def plain(value: Exact) -> int | float:
    """An exact number as JSON and users expect it."""
    return value.numerator if value.denominator == 1 else float(value)


def decimal_text(value: Exact) -> str:
    """Every digit of a number that has a finite decimal form."""
    places = 0
    while 10**places % value.denominator:
        places += 1
    return format(Decimal(f"{int(value * 10**places)}e-{places}"), "f")
