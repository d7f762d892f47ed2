"""From some filters to a tunable core, and from such a core and a filter to a setting."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from posreal.base.errors import CheckError, InputError, NotFoundError
from posreal.base.progress import Progress
from posreal.base.tolerances import SOLVER_NOISE
from posreal.datapath.bound import Certified
from posreal.datapath.clip import Clip
from posreal.datapath.design import Design
from posreal.datapath.ideal import QUICK_SAMPLES_OF_A_SETTING, Target
from posreal.datapath.ports import MAX_OUTPUT_BITS, Port, bits_for, default_lsb, fitting_lsb, input_port
from posreal.datapath.request import FINAL_ROUNDING, Request
from posreal.datapath.specification import HEADROOM, Specification, check_gain
from posreal.datapath.tuned_program import tuned_program
from posreal.datapath.tuning import Layout, Tuning, output_reach
from posreal.systems.system import System
from posreal.systems.transfer.poles import instability

from .anatomy import Anatomy
from .between import filters_between
from .fitting import Misfit
from .layouts import layout_for
from .settings import certified_setting
from .sizing import TAP_SHARE, WEIGHT_SHARE, Need, formats_for, has_signed_taps, least_guard
from .writer import TunableWriter

METHOD = "weighted means"
# The part of the error budget that merging poles, or finding windows in rounded taps, may take.
MERGING_SHARE = 0.03
# With several taps, the port holds this much more than any of the filters needs.
WIDER_OUTPUT = 1.25
MAX_SIZINGS = 8
SPARE_BITS_IN_A_STEP = 2


class _Sample(NamedTuple):
    """A filter that the core is sized for."""

    anatomy: Anatomy
    ideal: Target
    need: Need


def tunable_core(
    given: Sequence[System], request: Request, discretize: str, options: tuple[str, ...], progress: Progress
) -> Design:
    """Set to the first of the discrete filters that are `given`, and without any clip."""
    port = input_port(request.input, 1)
    is_serial = request.arch == "serial"
    codes = 2.0 ** max(port.bits, request.output_bits or 0)
    tolerance = max(MERGING_SHARE * min(request.max_error - FINAL_ROUNDING, 1) / codes, SOLVER_NOISE)
    anatomies = [_anatomy(system, tolerance) for system in given]
    layout = layout_for(anatomies, is_serial=is_serial)
    samples = [_sample(anatomy, layout, port, request.output_bits) for anatomy in anatomies]
    for system in filters_between(anatomies, as_windows=bool(layout.windows)):
        with suppress(Misfit):
            samples.append(_sample(_anatomy(system, tolerance), layout, port, request.output_bits))

    spec = _specification(samples, layout, port, request)
    progress("Sizing the weights and the taps")
    settings = _sized_settings(samples, len(given), layout, spec, is_serial)
    first = settings[0]
    design = Design(
        system=given[0],
        input=port,
        output=_output_port(settings, samples, spec, request),
        error_bound=first.bound,
        horizon=None,
        arith=request.arithmetic,
        method=METHOD,
        notes=(),
        graph=first.graph,
        program=tuned_program(first.graph) if is_serial else None,
        coefficient_error=first.from_coefficients,
        decimate=int(request.decimate),
        channels=int(request.channels),
        tuning=Tuning(tuple(given), float(request.max_error), tolerance, discretize, options, layout),
    )
    # So that it powers up with just the words that `tune` gives.
    return tuned(design, given[0])


def _anatomy(system: System, tolerance: float) -> Anatomy:
    if system.shape != (1, 1):
        raise InputError("a tunable core has one input and one output; for several streams give --channels")
    if not system.stable:
        raise InputError(f"the filter is not stable ({instability(system.poles)}), so no tunable core can hold it")
    check_gain(system)
    return Anatomy(system, tolerance)


def _sample(anatomy: Anatomy, layout: Layout, port: Port, output_bits: int | None) -> _Sample:
    ideal = Target(anatomy.system, max(port.bits, output_bits or 0), None, quick_samples=QUICK_SAMPLES_OF_A_SETTING)
    _, norm = ideal.span(-1, 1)
    return _Sample(anatomy, ideal, Need.of(anatomy, layout, norm))


def _specification(samples: Sequence[_Sample], layout: Layout, port: Port, request: Request) -> Specification:
    """That of the first filter, with the rails and the lsb that suit all."""
    needs = [sample.need for sample in samples]
    signed = port.signed or has_signed_taps(layout, needs)
    limit = request.max_error - HEADROOM
    if request.output_format:
        lsb = 1.0
    elif request.output_bits:
        low, high = _widest([need.reach(port.low, port.high) for need in needs], _room(needs))
        output = Port(1, int(request.output_bits), signed)
        if limit >= output.high:
            raise InputError(f"--output-bits {output.bits} leaves no room for an error of {request.max_error:g} LSB")
        lsb = fitting_lsb(low, high, output, limit)
    else:
        low, high = _widest([sample.ideal.span(port.low, port.high) for sample in samples], 1)
        lsb = default_lsb(low, high, signed, port.bits)
    _check_output_bits(bits_for(*_widest([need.reach(port.low, port.high) for need in needs], 1 / lsb), signed) - 1)
    first = samples[0]
    return Specification(
        first.anatomy.system, first.ideal, port, _is_split(layout, port), signed, lsb, limit, None, None
    )


def _is_split(layout: Layout, port: Port) -> bool:
    """With an offset, a second window would start from a sum that depends on both lengths."""
    return port.signed and layout.windows > 1


def _room(needs: Sequence[Need]) -> float:
    has_negative_tap = any(need.has_negative_tap for need in needs)
    return WIDER_OUTPUT if has_negative_tap and len(needs[0].taps) > 1 else 1


def _widest(spans: Sequence[tuple[float, float]], room: float) -> tuple[float, float]:
    return room * min(low for low, _ in spans), room * max(high for _, high in spans)


def _sized_settings(
    samples: Sequence[_Sample], required: int, layout: Layout, spec: Specification, is_serial: bool
) -> list[Certified]:
    """Of those samples that fit, in their order. The first so many are `required` to."""
    needs = [sample.need for sample in samples]
    guard = least_guard(layout, needs, spec)
    spare = 0
    for _ in range(MAX_SIZINGS):
        formats = formats_for(layout, needs, spec, guard, spare)
        graph = TunableWriter(layout, formats, spec, is_serial=is_serial).graph()
        settings = []
        for number, (anatomy, ideal, _) in enumerate(samples):
            try:
                settings.append(
                    certified_setting(graph, layout, anatomy, replace(spec, system=anatomy.system, ideal=ideal))
                )
            except Misfit as fault:
                if number < required:
                    raise NotFoundError(f"no tunable core was found for filter {number + 1}: {fault}") from None

        truncation = max(setting.bound - setting.from_coefficients - FINAL_ROUNDING for setting in settings)
        affordable = (1 - WEIGHT_SHARE - (TAP_SHARE if formats.most_tap else 0)) * spec.budget
        if formats.places and truncation > affordable:
            guard += math.ceil(math.log2(truncation / affordable))
        elif max(setting.bound for setting in settings) > spec.limit:
            spare += SPARE_BITS_IN_A_STEP
        else:
            return settings
    raise NotFoundError("no tunable core keeps the bound for all these filters; give fewer, or a larger --max-error")


def _output_port(
    settings: Sequence[Certified], samples: Sequence[_Sample], spec: Specification, request: Request
) -> Port:
    reaches = [output_reach(setting.graph, spec.input) for setting in settings]
    needed = bits_for(*_widest(reaches, 1), spec.signed)
    if request.output_bits and needed > request.output_bits:
        raise NotFoundError(f"the output needs {needed} bits; give --output-format in place of --output-bits")
    bits = request.output_bits or bits_for(*_widest(reaches, _room([sample.need for sample in samples])), spec.signed)
    if not (request.output_bits or request.output_format):
        bits = max(bits, spec.input.bits)
    _check_output_bits(bits)
    return Port(1, int(bits), spec.signed, spec.lsb)


def _check_output_bits(bits: int) -> None:
    if bits > MAX_OUTPUT_BITS:
        raise NotFoundError(f"the output needs over {MAX_OUTPUT_BITS} bits, which is the limit; give --output-bits")


def tuned(design: Design, system: System) -> Design:
    """The same core, set to a discrete filter. Raises `Misfit` unless it keeps its whole promise for that."""
    assert design.tuning
    layout, max_error = design.tuning.layout, design.tuning.max_error
    port, result = design.input, design.beats.result
    anatomy = _anatomy(system, design.tuning.tolerance)
    ideal = Target(system, max(port.bits, result.bits), None, quick_samples=QUICK_SAMPLES_OF_A_SETTING)
    limit = max_error - HEADROOM
    spec = Specification(system, ideal, port, _is_split(layout, port), result.signed, result.lsb, limit, None, None)
    setting = certified_setting(design.graph, layout, anatomy, spec)

    low, high = output_reach(setting.graph, port)
    if low < result.low or high > result.high:
        raise Misfit(
            f"its gain is too high: results could run from {low:,} to {high:,}, "
            f"and the core's hold {result.low:,} to {result.high:,}"
        )
    if setting.bound >= max_error:
        raise Misfit(
            f"the core's words are too short for it: its bound would be {setting.bound:g} LSB, not below {max_error:g}"
        )
    return replace(
        design,
        system=system,
        graph=setting.graph,
        error_bound=setting.bound,
        coefficient_error=setting.from_coefficients,
        notes=(),
        clip=Clip(result, *ideal.span(port.low, port.high)) if design.clip else None,
    )


def settings_in_range(design: Design) -> tuple[list[Design], list[Design]]:
    """Of the filters that a tunable core was built for, and of some between them."""
    assert design.tuning
    try:
        given = [tuned(design, system) for system in design.tuning.given]
    except Misfit as fault:
        raise CheckError(f"a filter that the core was built for does not fit it: {fault}") from None
    anatomies = [_anatomy(system, design.tuning.tolerance) for system in design.tuning.given]
    between = []
    for system in filters_between(anatomies, as_windows=bool(design.tuning.layout.windows)):
        with suppress(Misfit):
            between.append(tuned(design, system))
    return given, between
