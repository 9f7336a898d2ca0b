"""Arithmetic with 48 fractional bits, for building tables. It allocates, so never per epoch.

Floats would not do: they are single on a Pico and double on a PC, and the tables must not differ.
"""

BITS = 48
ONE = 1 << BITS
_LN_2 = 195103586505167
DB_PER_NEPER = 2444860583585684
_SIN_1_DEG, _COS_1_DEG = 4912415695479, 281432106708348


def sines() -> "list[int]":
    """Of each whole degree from 0 to 90."""
    table = []
    sine, cosine = 0, ONE
    for _ in range(91):
        table.append(sine)
        sine, cosine = (
            (sine * _COS_1_DEG + cosine * _SIN_1_DEG) >> BITS,
            (cosine * _COS_1_DEG - sine * _SIN_1_DEG) >> BITS,
        )
    return table


def rounded(value: int, scale: int) -> int:
    """The whole number nearest to `value` times `scale`."""
    return (value * scale + (ONE >> 1)) >> BITS


def polynomial(coefficients: "list[int]", x: int) -> int:
    """Highest power first. The result has the coefficients' scale."""
    total = 0
    for coefficient in coefficients:
        total = (total * x >> BITS) + coefficient
    return total


def whole_root(value: int, above: int) -> int:
    """Newton's method, down from a guess that is not below the root."""
    while True:
        nearer = (above + value // above) >> 1
        if nearer >= above:
            return above
        above = nearer


def decibels(amplitude: int) -> int:
    """20 log10, from the series of the inverse hyperbolic tangent."""
    total = 0
    while amplitude < ONE:
        amplitude, total = amplitude << 1, total - _LN_2
    while amplitude >= 2 * ONE:
        amplitude, total = amplitude >> 1, total + _LN_2
    term = ((amplitude - ONE) << (BITS + 1)) // (amplitude + ONE)
    square, odd = term * term >> (BITS + 2), 1
    while term:
        total += term // odd
        term = term * square >> BITS
        odd += 2
    return total * DB_PER_NEPER >> BITS
