"""The main facts of a filter and of its core, for people to check that they are what they meant."""

from __future__ import annotations

import string
from collections import Counter

import numpy as np

from posreal.base.exact import to_float
from posreal.base.tolerances import FEW_ROUNDINGS, SOLVER_NOISE
from posreal.datapath.clip import Reach
from posreal.datapath.design import Design
from posreal.datapath.graph import Role
from posreal.systems.notations import FORMS
from posreal.systems.system import System
from posreal.systems.transfer import contour

from .exact_filter import MAX_EXACT_TAPS, filter_response
from .parts import Kind, parts_of
from .time_scale import TimeScale

POLE_DIGITS = 6
# A number this near to 1 or -1 is written by its distance from there, to so many digits.
NEAR_ONE = 1e-4
DISTANCE_DIGITS = 4
# The most lengths that are listed for one kind of part.
MAX_LISTED_LENGTHS = 4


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
    if system.large_network:
        gain = float(system.response(dc_point)[0, 0, 0].real)
    else:
        (ratio,) = system.transfer.ratios
        gain = to_float(ratio.num(int(dc_point)) / ratio.den(int(dc_point)))
    return gain if np.isfinite(gain) else None


def peak_gain(system: System) -> float:
    """Of a stable filter: the largest magnitude at the frequencies that realizations are checked at.

    Those are too far apart for a long filter, whose band may be narrow, so its frequencies are a chart's as well.
    """
    if system.domain == "z" and order(system) > MAX_EXACT_TAPS and not system.large_network:
        charted, _ = TimeScale.of(system).frequencies(system.poles)
        angles = np.r_[np.angle(contour(system.poles, "z")), 2 * np.pi * charted]
        return float(abs(filter_response(system, np.exp(1j * angles))).max())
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
    if design.decimate > 1:
        response += f", at {kept_samples_in_words(design)} after a reset"
    if design.clip:
        response += f", clipped to {design.output}"
    if design.channels > 1:
        scope += f" on each of the {design.channels:,} channels"
    mishap = "overflows or goes below zero" if design.positive else "overflows"
    if any(part.kind is Kind.CIC for part in parts_of(design.graph).values()):
        mishap += " except those of a CIC decimator, which wrap on purpose"
    return (
        f"For every {design.input} input sequence {scope}, no state {mishap}, and every output "
        f"is within {design.error_bound:g} LSB of {response}."
    )


def order_in_words(design: Design) -> str | None:
    """How the samples ride on the beats, unless there is just one of one stream on each."""
    if design.channels > 1:
        last = design.channels - 1
        turns = "0, 1, 0, 1, ..." if last == 1 else f"0 to {last} in turn"
        return f"from a reset, the beats are of channels {turns}; m_axis_tlast marks the results of channel {last}"
    if design.samples_per_clock > 1:
        results = count(len(design.beats.lift.kept), "result")
        return (
            f"an input beat holds {design.samples_per_clock} consecutive samples and an output beat {results}, "
            "the earliest in the lowest lanes"
        )
    return None


def clip_in_words(design: Design) -> str:
    """Whether any input can reach the clip of a core that has one."""
    assert design.clip
    output = design.output
    response = f"the exact response runs from {_code(design.clip.least)} to {_code(design.clip.greatest)}"
    limits = f"{output} holds {output.low:,} to {output.high:,}"
    verdict = {
        Reach.NEVER: "no input can reach it",
        Reach.BY_ERROR: "only the core's own error can reach it",
        Reach.SURELY: "some inputs reach it",
    }[design.clip.reach(output, design.error_bound)]
    return f"{verdict}: {response}, and {limits}"


def tuning_in_words(design: Design) -> str:
    return (
        f"a packet of {count(len(design.words), 'word')} from posreal tune, on s_axis_config, sets the filter for all "
        "later samples. The filter and the bound here are those at power-up; a reset keeps the setting. No order of "
        "settings can overflow a state or wrap the output."
    )


def _code(value: float) -> str:
    # Adding 0 turns a negative zero into a plain one.
    return f"{round(value, 1) + 0:,.1f}".removesuffix(".0")


def kept_samples_in_words(design: Design) -> str:
    return f"samples 0, {design.decimate}, {2 * design.decimate}, ..."


def core_in_words(design: Design) -> str:
    text = f"{count(design.order, 'state')} by {design.method}"
    if design.channels > 1:
        text = f"{design.channels:,} channels of {text}"
    if parts := _parts_in_words(design):
        text += f" ({parts})"
    text += f"; {design.arch}, {design.arith}"
    if design.tunable:
        text += ", tunable"
    return text if design.positive else f"{text}, signed state"


def _parts_in_words(design: Design) -> str:
    """Such as "2 windows of 128 and 200, 1 delay of 75"."""
    parts = parts_of(design.graph).values()
    phrases = []
    if design.tunable:
        longest = [f"{node.longest:,}" for node in design.graph.dials.values() if node.length]
        return f"{count(len(longest), 'window')} of up to {_listed(longest)}" if longest else ""
    for kind in (Kind.CIC, Kind.BLOCK_SUM, Kind.WINDOW, Kind.DELAY):
        lengths = Counter(part.length for part in parts if part.kind is kind)
        if len(lengths) > MAX_LISTED_LENGTHS:
            phrases.append(f"{count(lengths.total(), kind)} of {min(lengths):,} to {max(lengths):,}")
        elif lengths:
            phrases.append(f"{count(lengths.total(), kind)} of {_listed([f'{n:,}' for n in sorted(lengths)])}")
    if design.graph.block > 1 and design.graph.states:
        phrases.append(f"{count(len(design.graph.states), 'state')} at the lower rate")
    return ", ".join(phrases)


def _listed(items: list[str]) -> str:
    if len(items) == 1:
        return items[0]
    return f"{', '.join(items[:-1])} and {items[-1]}"


def names_in_words(design: Design) -> str:
    """What the signals in the Verilog are called."""
    graph = design.graph
    phrases = ["the states are x0, x1, ..."] if graph.states else []
    if design.channels > 1 and not design.program and graph.states:
        phrases.append("their words for the other channels are in bank0, bank1, ...")
    for role, noun in ((Role.LINE, "delay lines"), (Role.RUNNING_SUM, "running sums")):
        stems = dict.fromkeys(graph.nodes[index].name.rstrip(string.digits) for index in graph.indices(role))
        if stems:
            phrases.append(f"the {noun} are " + " and ".join(f"{stem}0, {stem}1, ..." for stem in stems))
    text = ", ".join([*phrases, "and the inputs u0, u1, ..."]) if phrases else "the inputs are u0, u1, ..."
    return text[0].upper() + text[1:]


def _rate_in_words(design: Design) -> str:
    """Of a core that decimates."""
    text = f"one result for every {design.decimate:,} samples"
    if design.system.fs:
        text += f" ({design.system.fs / design.decimate:g} Hz from {design.system.fs:g} Hz)"
    return text


def timing_in_words(design: Design) -> str:
    rate = "one sample a clock" if design.cycles_per_sample == 1 else f"{design.cycles_per_sample} clocks a sample"
    if design.samples_per_clock > 1:
        rate = f"{design.samples_per_clock} samples a clock"
    if design.clocks_for(0) != design.clocks_for(1):
        rate = f"on average at most {rate}"
    if design.channels > 1:
        rate += f", shared by {design.channels:,} channels"
    facts = [rate]
    if design.decimate > 1:
        facts.append(_rate_in_words(design))
    facts.append(f"latency {count(design.latency, 'clock')}")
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
    if cost.ram_blocks:
        resources.append(ram_in_words(design))
    return f"{', '.join(resources)}; about {count(cost.logic_cells, 'logic cell')}"


def ram_in_words(design: Design) -> str:
    return f"{count(design.cost.ram_blocks, 'RAM block')} of 4 kbit"


def pole_in_words(pole: complex) -> str:
    """A real pole, or a pair such as "1 - 3.554e-07 +- 3.554e-07j"."""
    text = number_in_words(pole.real, POLE_DIGITS)
    if not pole.imag:
        return text
    if abs(1 - pole) < NEAR_ONE:
        return f"{text} +- {pole.imag:.{DISTANCE_DIGITS}g}j"
    text += f" +- {pole.imag:.{POLE_DIGITS}g}j"
    if FEW_ROUNDINGS < abs(1 - abs(pole)) < NEAR_ONE:
        text += f" (radius {number_in_words(abs(pole), POLE_DIGITS)})"
    return text


def number_in_words(value: float, digits: int) -> str:
    """Such as "0.75", or "1 - 1e-09" where those digits would hide what matters."""
    whole = 1 if value > 0 else -1
    distance = abs(value - whole)
    if not 0 < distance < NEAR_ONE:
        return f"{value:.{digits}g}"
    sign = "+" if value > whole else "-"
    return f"{whole} {sign} {distance:.{min(digits, DISTANCE_DIGITS)}g}"


def count(number: int, noun: str) -> str:
    """Such as "1 state" or "1,024 states"."""
    if number == 1:
        return f"1 {noun}"
    return f"{number:,} {noun}s"
