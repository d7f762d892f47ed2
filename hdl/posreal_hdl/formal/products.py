"""The one fact about products that a tunable core's ranges need. No solver finds it in a wide multiplier's gates.

For a weight w below 2^F and any x <= y, w x <= w y <= w x + (y - x) 2^F.
"""

from __future__ import annotations

from typing import NamedTuple

from .properties import Properties, implies, number

# So that no sum in these claims wraps.
SPARE_BITS = 2


class Product(NamedTuple):
    """A multiplicand and its product with some weight, in Verilog."""

    multiplicand: str
    product: str


ZERO = Product("1'd0", "1'd0")


def grows(lower: Product, upper: Product, multiplicand_bits: int, weight_bits: int) -> str:
    """The fact, for two products of one weight."""
    wide = number(0, multiplicand_bits + weight_bits + SPARE_BITS)
    most = f"(({wide} + {upper.multiplicand} - {lower.multiplicand}) << {weight_bits})"
    return f"{lower.product} <= {upper.product} && {upper.product} <= {lower.product} + {most}"


def prove_growth(properties: Properties, multiplicand_bits: int, weight_bits: int) -> None:
    """It holds for y = x, and these lemmas carry it from any y to y + 1, up to 2^`multiplicand_bits`."""
    name = f"growth_{multiplicand_bits}_{weight_bits}"
    if not properties.is_new(name):
        return
    bits = multiplicand_bits + weight_bits + SPARE_BITS
    w, x, y, at_x, at_y = (properties.anything(f"{name}_{part}", bits) for part in ("w", "x", "y", "at_x", "at_y"))
    following = f"({y} + {number(1, bits)})"
    properties.lemma(
        "a product gains its weight with each step", f"{w} * {following} == {w} * {y} + {w}", [], hard=True
    )

    def holds(upper: Product) -> str:
        """Against 0 too, which shows that no product wraps."""
        return " && ".join(grows(lower, upper, multiplicand_bits, weight_bits) for lower in (ZERO, Product(x, at_x)))

    is_in_range = f"{w} < {number(1 << weight_bits)} && {x} <= {y} && {y} < {number(1 << multiplicand_bits)}"
    goes_on = implies(f"{is_in_range} && {holds(Product(y, at_y))}", holds(Product(following, f"({at_y} + {w})")))
    properties.lemma("a product grows with its multiplicand", goes_on, [], hard=True)
