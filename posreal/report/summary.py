"""A filter's main facts, for people to check that it was read as they meant."""

from __future__ import annotations

import numpy as np

from posreal.datapath.design import Design
from posreal.systems.notations import FORMS
from posreal.systems.system import System


def order(system: System) -> int:
    """The number of poles after exact cancellation."""
    return len(system.poles)


def dc_gain(system: System) -> float | None:
    """None for several inputs or outputs, or where a pole makes it infinite."""
    at_rest = 1.0 if system.domain == "z" else 0.0
    if system.shape != (1, 1) or np.isclose(system.poles, at_rest, rtol=1e-12, atol=0).any():
        return None
    gain = float(system.response(at_rest)[0, 0, 0].real)
    return gain if np.isfinite(gain) else None


def peak_gain(system: System) -> float:
    """Of a stable filter: the largest magnitude at the frequencies that realizations are checked at."""
    points, response = system.probe
    # Those points lie outside the unit circle if a pole is very near it.
    if system.domain == "z" and not np.allclose(abs(points), 1):
        response = system.response(points / abs(points))
    return float(abs(response).max())


def filter_in_words(system: System) -> str:
    outputs, inputs = system.shape
    facts = ["discrete" if system.domain == "z" else "continuous", f"order {order(system)}"]
    if system.shape != (1, 1):
        facts.append(f"{count(inputs, 'input')}, {count(outputs, 'output')}")
    if system.advance:
        facts.append("improper")
    if (gain := dc_gain(system)) is not None:
        facts.append(f"DC gain {gain:.6g}")
    facts.append(f"peak gain {peak_gain(system):.3g}" if system.stable else "not stable")
    return f"{FORMS[system.form].title}; {', '.join(facts)}"


def promise_in_words(design: Design) -> str:
    scope = f"for the first {count(design.horizon, 'sample')} after a reset" if design.horizon else "of any length"
    late = f", delayed by {count(design.delay, 'sample')}" if design.delay else ""
    return (
        f"For every {design.input} input sequence {scope}, no state overflows or goes below zero, and every output "
        f"is within {design.error_bound:g} LSB of the filter's exact response{late}."
    )


def core_in_words(design: Design) -> str:
    return f"{count(design.order, 'state')} by {design.method}; {design.arch}, {design.arith}"


def timing_in_words(design: Design) -> str:
    rate = "one sample a clock" if design.cycles_per_sample == 1 else f"{design.cycles_per_sample} clocks a sample"
    reset = f", {count(design.reset_cycles, 'clock')} to clear after a reset" if design.reset_cycles else ""
    return f"{rate}, latency {count(design.latency, 'clock')}{reset}"


def cost_in_words(design: Design) -> str:
    cost = design.cost
    parts = [
        f"{count(cost.adders, 'adder')} ({count(cost.adder_bits, 'bit')})",
        count(cost.register_bits, "register bit"),
    ]
    parts += [f"{count(cost.multipliers, 'multiplier')} of 16 x 16 bits"] if cost.multipliers else []
    return f"{', '.join(parts)}; about {count(cost.cells, 'logic cell')}"


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"
