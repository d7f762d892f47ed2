"""The main facts of a filter and of its core, for people to check that they are what they meant."""

from __future__ import annotations

import numpy as np

from posreal.base.tolerances import SOLVER_NOISE
from posreal.datapath.design import Design
from posreal.systems.notations import FORMS
from posreal.systems.system import System


def order(system: System) -> int:
    """The number of poles after exact cancellation."""
    return len(system.poles)


def dc_gain(system: System) -> float | None:
    """None for several inputs or outputs, or where a pole makes it infinite."""
    if system.shape != (1, 1):
        return None
    dc_point = 1.0 if system.domain == "z" else 0.0
    if np.isclose(system.poles, dc_point, rtol=SOLVER_NOISE, atol=0).any():
        return None
    gain = float(system.response(dc_point)[0, 0, 0].real)
    return gain if np.isfinite(gain) else None


def peak_gain(system: System) -> float:
    """Of a stable filter: the largest magnitude at the frequencies that realizations are checked at."""
    points, response = system.probe
    # Those points lie outside the unit circle if a pole is very near it.
    if system.domain == "z" and not np.allclose(abs(points), 1):
        response = system.response(points / abs(points))
    return float(abs(response).max())


def filter_in_words(system: System) -> str:
    facts = ["discrete" if system.domain == "z" else "continuous", f"order {order(system)}"]
    if system.shape != (1, 1):
        outputs, inputs = system.shape
        facts += [count(inputs, "input"), count(outputs, "output")]
    if system.advance:
        facts.append("improper")
    gain = dc_gain(system)
    if gain is not None:
        facts.append(f"DC gain {gain:.6g}")
    if system.stable:
        facts.append(f"peak gain {peak_gain(system):.3g}")
    else:
        facts.append("not stable")
    return f"{FORMS[system.form].title}; {', '.join(facts)}"


def promise_in_words(design: Design) -> str:
    scope = "of any length"
    if design.horizon:
        scope = f"for the first {count(design.horizon, 'sample')} after a reset"
    response = "the filter's exact response"
    if design.delay:
        response += f", delayed by {count(design.delay, 'sample')}"
    return (
        f"For every {design.input} input sequence {scope}, no state overflows or goes below zero, and every output "
        f"is within {design.error_bound:g} LSB of {response}."
    )


def core_in_words(design: Design) -> str:
    return f"{count(design.order, 'state')} by {design.method}; {design.arch}, {design.arith}"


def timing_in_words(design: Design) -> str:
    rate = "one sample a clock" if design.cycles_per_sample == 1 else f"{design.cycles_per_sample} clocks a sample"
    facts = [rate, f"latency {count(design.latency, 'clock')}"]
    if design.reset_cycles:
        facts.append(f"{count(design.reset_cycles, 'clock')} to clear after a reset")
    return ", ".join(facts)


def cost_in_words(design: Design) -> str:
    cost = design.cost
    resources = [
        f"{count(cost.adders, 'adder')} ({count(cost.adder_bits, 'bit')})",
        count(cost.register_bits, "register bit"),
    ]
    if cost.multipliers:
        resources.append(f"{count(cost.multipliers, 'multiplier')} of 16 x 16 bits")
    return f"{', '.join(resources)}; about {count(cost.logic_cells, 'logic cell')}"


def count(number: int, noun: str) -> str:
    """Such as "1 state" or "1,024 states"."""
    if number == 1:
        return f"1 {noun}"
    return f"{number:,} {noun}s"
