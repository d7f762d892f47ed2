"""Farey neighbours, which tell between which two roots of unity a pole's angle lies."""

from fractions import Fraction


def farey_neighbours(value: float, order: int) -> tuple[Fraction, Fraction]:
    """The nearest fractions with below <= value < above, among those with denominators up to `order`."""
    nearest = Fraction(value).limit_denominator(order)
    if nearest <= value:
        return nearest, _adjacent(nearest, order, side=1)
    return _adjacent(nearest, order, side=-1), nearest


def by_denominator(neighbours: tuple[Fraction, Fraction]) -> tuple[Fraction, Fraction]:
    """The same two, with the smaller denominator first."""
    first, second = sorted(neighbours, key=lambda fraction: fraction.denominator)
    return first, second


def _adjacent(fraction: Fraction, order: int, side: int) -> Fraction:
    """The next fraction r/s above p/q for a `side` of 1, or below it for -1.

    It has r q - p s = side, which fixes s modulo q, and s is as large as the order allows.
    """
    p, q = fraction.as_integer_ratio()
    remainder = -side * pow(p, -1, q) % q
    s = order - (order - remainder) % q
    r = (p * s + side) // q
    return Fraction(r, s)
