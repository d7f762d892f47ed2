"""The claims about weighted means and taps. None assumes anything of a dial, which may change in any clock."""

from __future__ import annotations

from posreal.datapath.graph import Node, dial_of

from ..dials import dial_name
from .products import ZERO, Product, grows, prove_growth
from .properties import Properties, implies, number


def is_between(value: str, a: str, b: str) -> str:
    return f"({a} <= {b} ? {a} <= {value} && {value} <= {b} : {b} <= {value} && {value} <= {a})"


class _Mean:
    """a + w (b - a), as a core works it out: the distance is taken modulo 2^`top_bits`, and any excess taken away."""

    def __init__(self, properties: Properties, name: str, node: Node, a: str, b: str, weight: str) -> None:
        self._properties = properties
        self._name = name
        self._dial = dial = dial_of(node)
        self._top_bits = top_bits = node.bits - dial.fine
        self._bits = node.bits + dial.places - dial.fine + 2
        self._a = a
        self._b = b
        self._top = properties.wire(f"{name}_top", top_bits, f"{a} >> {dial.fine}")
        self.distance = properties.wire(f"{name}_distance", top_bits, f"{b} - {self._top}")
        self._whole = Product(number(1 << top_bits), f"{{{weight}, {number(0, top_bits)}}}")

    def bounds(self, product: str) -> list[tuple[Product, Product]]:
        """The pairs whose `growth` is all that must be known of the product of the distance and the weight."""
        own = Product(self.distance, product)
        return [(ZERO, own), (own, self._whole)]

    def value(self, product: str) -> str:
        """With two bits to spare, which show if it overflows or goes below 0."""
        dropped = self._dial.places - self._dial.fine
        excess = f"({self._b} < {self._top} ? {self._whole.product} : 1'd0)"
        change = self._properties.wire(f"{self._name}_change", self._bits, f"{product} - {excess}")
        return self._properties.wire(
            f"{self._name}_value", self._bits - dropped, f"{self._a} + ({change} >> {dropped})"
        )

    def is_between(self, value: str) -> str:
        return is_between(f"({value} >> {self._dial.fine})", self._top, self._b)


def blend_claim(properties: Properties, node: Node, a: str, b: str) -> tuple[str, str]:
    """The condition that the node is the model's weighted mean, and the fact that this lies between its operands."""
    dial = dial_of(node)
    top_bits = node.bits - dial.fine
    weight = dial_name(node)
    mean = _Mean(properties, node.name, node, a, b, weight)
    distance = f"{node.name}_distance[{top_bits - 1}:0]"
    product = properties.wire(f"{node.name}_product", top_bits + dial.magnitude_bits, f"{distance} * {weight}")
    value = mean.value(product)
    _prove_for_any_numbers(properties, node)
    is_measured = f"{distance} == {mean.distance}"
    is_mean = properties.instance(
        "a weighted mean lies between its operands", implies(is_measured, mean.is_between(value))
    )
    return f"{is_measured} && {node.name} == {value}", is_mean


def _prove_for_any_numbers(properties: Properties, node: Node) -> None:
    """With no multiplier in it, which would distract the solver."""
    dial = dial_of(node)
    top_bits = node.bits - dial.fine
    name = f"mean_{top_bits}_{dial.fine}_{dial.places}"
    if not properties.is_new(name):
        return
    prove_growth(properties, top_bits, dial.places)
    widths = {"a": node.bits, "b": top_bits, "w": dial.places, "product": top_bits + dial.places}
    a, b, weight, product = (properties.anything(f"{name}_{part}", bits) for part, bits in widths.items())
    mean = _Mean(properties, name, node, a, b, weight)
    is_a_product = " && ".join(grows(*pair, top_bits, dial.places) for pair in mean.bounds(product))
    is_mean = implies(is_a_product, mean.is_between(mean.value(product)))
    properties.lemma("a weighted mean lies between its operands", is_mean, [], hard=True)


def tap_claim(node: Node, a: str) -> str:
    """The product has as many bits as its two factors together."""
    dial = dial_of(node)
    field, operand = dial_name(node), f"{node.name}_operand"
    complemented = f"{field}[{dial.magnitude_bits}] ? {number((1 << dial.places) - 1)} - {a} : {a}"
    is_the_operand = f"{operand} == ({complemented if dial.has_sign else a})"
    product = f"{number(0, node.bits)} + {operand} * {field}[{dial.magnitude_bits - 1}:0]"
    return f"{is_the_operand} && {node.name} == {product}"
