"""From a filter or a realization to a design."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from .base.errors import InputError, NotFoundError
from .base.progress import Progress, quiet
from .base.tolerances import DEFAULT_TOLERANCE, SOLVER_NOISE
from .datapath.clip import Clip
from .datapath.design import Design
from .datapath.graph import Role
from .datapath.ports import output_port
from .datapath.request import FINAL_ROUNDING, Request
from .datapath.specification import Specifications
from .optimize.candidates import candidate_of
from .optimize.search import cheapest_core
from .optimize.selection import cheapest_design
from .optimize.tunable.cores import tunable_core, tuned
from .optimize.tunable.fitting import Misfit
from .realizations.driver import realize
from .realizations.hold import hardware_candidates, held
from .realizations.options import Options
from .realizations.realization import Realization
from .systems.cancellation import as_meant
from .systems.discretize import aliasing_warning
from .systems.discretize import discretize as discretized
from .systems.other_libraries import as_system
from .systems.system import System, sample_rate

# The part of the error budget that merging poles may take.
MERGING_SHARE = 0.03
# Writing the Verilog of a longer memory takes minutes and gigabytes.
MAX_MEMORY_WORDS = 2**20


def quantize(
    realization: Realization,
    *,
    input: str = "u16",
    max_error: float = 1.0,
    output_bits: int | None = None,
    arch: str = "parallel",
    arith: str | None = None,
    horizon: int | None = None,
    decimate: int = 1,
    state: str = "positive",
    channels: int = 1,
    samples_per_clock: int = 1,
    output_format: str | None = None,
    fs: float | None = None,
    discretize: str = "zoh",
    effort: float = 1.0,
    progress: Callable[[str], None] | None = None,
) -> Design:
    """Derive every coefficient and width of a core with this realization's structure.

    `input` is "uN" or "sN", N up to 32. Every output will be less than `max_error` codes from the exact response.
    `output_bits` fixes the output's width, and so its lsb. `arch` is "parallel" (one sample a clock) or "serial"
    (one multiplier). `arith` is "shift-add", "add-only" or "multiply". An unstable filter needs a `horizon` in samples,
    and a continuous one a rate `fs`, at which it is held ("zoh") or mapped ("bilinear"). With `decimate` R, the core
    gives only the outputs of samples 0, R, 2 R, ... So many `channels` take turns on one datapath, or a beat holds
    `samples_per_clock` samples. An `output_format` of "uN" or "sN" fixes the output, and clips any result beyond it.

    >>> from posreal import System, quantize, realize
    >>> design = quantize(realize(System(b=[0.5], a=[1, -0.5])), input="u8")
    >>> design.simulate([128, 0, 0]).tolist()
    [64, 32, 16]
    """
    request = Request(
        input, max_error, output_bits, arch, arith, horizon, decimate, state, channels, samples_per_clock, output_format
    )
    if not isinstance(realization, Realization):
        raise InputError(f"expected a Realization, not {type(realization).__name__}; use build for a filter")
    meant = as_meant(realization.system)
    if meant is not realization.system and horizon is None:  # its matrices still hold the poles that cancel
        realization = realize(meant)
    notes = realization.system.notes
    if realization.domain == "s":
        rate = _required_rate(realization.system, fs)
        notes = _discretization_notes(realization.system, rate, discretize)
        realization = held(realization, rate, discretize)
    specs = Specifications(_at_rate(realization.system, fs), request)
    design = cheapest_design([candidate_of(realization)], specs, request, effort, progress or quiet)
    return _finished(design, specs, request, notes)


def build(
    system: Any,
    *others: Any,
    input: str = "u16",
    max_error: float = 1.0,
    output_bits: int | None = None,
    arch: str = "parallel",
    arith: str | None = None,
    horizon: int | None = None,
    decimate: int = 1,
    state: str = "positive",
    channels: int = 1,
    samples_per_clock: int = 1,
    output_format: str | None = None,
    tunable: bool = False,
    fs: float | None = None,
    discretize: str = "zoh",
    method: str | None = None,
    strict: bool = False,
    tolerance: float = DEFAULT_TOLERANCE,
    max_order: int | None = None,
    effort: float = 1.0,
    progress: Callable[[str], None] | None = None,
) -> Design:
    """The cheapest core for a filter, among several realizations. The arguments are those of `realize` and `quantize`.

    The smallest realization is seldom the cheapest in hardware, so prefer this to `quantize(realize(system))`.
    With `state` "any", signed structures compete with the positive ones. A `tunable` core holds `system`, the `others`
    and the filters between them, and powers up as `system`; `tune` makes its settings.

    >>> from posreal import System, build
    >>> design = build(System(b=[0.5], a=[1, -0.5]), input="u8")
    >>> design.simulate([128, 0, 0]).tolist()
    [64, 32, 16]
    """
    streams = decimate, state, channels, samples_per_clock, output_format
    request = Request(input, max_error, output_bits, arch, arith, horizon, *streams, bool(tunable))
    if strict and state == "any":
        raise InputError("--state any and --strict exclude each other; leave out one of the two")
    if tunable:
        if method is not None:
            raise InputError("--tunable and --method exclude each other; leave out one of the two")
        design = _tunable([system, *others], request, fs, discretize, progress or quiet)
        _check_realization(design, strict, max_order)
        return design
    if others:
        raise InputError(f"{len(others) + 1} filters were given, and only a core with --tunable holds more than one")
    source = as_meant(as_system(system))
    notes = source.notes
    if source.domain == "s":
        rate = _required_rate(source, fs)
        notes = _discretization_notes(source, rate, discretize)
        discrete = discretized(source, rate, discretize)
    else:
        discrete = _at_rate(source, fs)
    specs = Specifications(discrete, request)

    affordable_tolerance = max(MERGING_SHARE * specs.accuracy, SOLVER_NOISE)
    options = Options(
        method=method,
        strict=strict,
        tolerance=min(tolerance, affordable_tolerance),
        max_order=max_order,
        effort=effort,
        progress=progress,
    )
    if source.domain == "z":
        return _finished(cheapest_core(specs, request, options), specs, request, notes)
    design = cheapest_core(
        specs, request, options, lambda chosen: hardware_candidates(source, rate, discretize, **chosen)
    )
    return _finished(design, specs, request, notes)


def tune(design: Design, system: Any, *, fs: float | None = None, discretize: str | None = None) -> Design:
    """A tunable core's `design`, set to another filter. Its `words` are the packet for the configuration port.

    The `error_bound` of the result is certified for that filter from a reset, and `simulate` gives what the core then
    does. A continuous filter is sampled as the core's own filters were, unless `fs` or `discretize` says otherwise.
    Raises NotFoundError, with the cause, if the core cannot hold the filter.

    >>> import posreal
    >>> fast, slow = {"b": [0.5], "a": [1, -0.5]}, {"b": [0.01], "a": [1, -0.99]}
    >>> core = posreal.build(fast, slow, input="u8", tunable=True)
    >>> setting = posreal.tune(core, {"b": [0.25], "a": [1, -0.75]})
    >>> len(setting.words), setting.simulate([128, 0, 0]).tolist()
    (1, [32, 24, 18])
    """
    if not isinstance(design, Design):
        raise InputError(f"expected the Design of a tunable core, not {type(design).__name__}")
    if design.tuning is None:
        raise InputError("the core is not tunable; build it with --tunable")
    own_rate = next((given.fs for given in design.tuning.given if given.fs), None)
    if fs is not None and own_rate not in (None, fs):
        raise InputError(f"the core was built for fs = {own_rate:g}, not {fs:g}; leave --fs out")
    discrete, notes = _discrete(system, own_rate if fs is None else fs, discretize or design.tuning.discretize)
    try:
        return replace(tuned(design, discrete), notes=notes)
    except Misfit as fault:
        raise NotFoundError(f"the filter does not fit the core: {fault}") from None


def _tunable(systems: Sequence[Any], request: Request, fs: float | None, discretize: str, progress: Progress) -> Design:
    sources = [_filter_of(system) for system in systems]
    rate = next((source.fs for source in sources if source.fs), None) if fs is None else fs
    given, notes = zip(*(_discrete(source, rate, discretize) for source in sources), strict=True)
    options = [*request.options, *(["--discretize", discretize] if discretize != "zoh" else [])]
    try:
        design = tunable_core(given, request, discretize, tuple(options), progress)
    except Misfit as fault:
        raise NotFoundError(f"no tunable core was found that holds every filter: for one of them, {fault}") from None
    every_note = tuple(dict.fromkeys(note for own in notes for note in own))
    return _finished(design, Specifications(given[0], request), request, every_note)


def _filter_of(system: Any) -> System:
    """A tunable core has a structure of its own, so a realization stands for its filter."""
    return as_meant(system.system if isinstance(system, Realization) else as_system(system))


def _discrete(system: Any, rate: float | None, discretize: str) -> tuple[System, tuple[str, ...]]:
    """A filter at the rate of a tunable core, and the notes on what was done to it."""
    source = _filter_of(system)
    if source.domain == "s":
        rate = _required_rate(source, rate)
        return discretized(source, rate, discretize), _discretization_notes(source, rate, discretize)
    if source.fs and source.fs != rate and rate is not None:
        raise InputError(f"a filter is discrete at fs = {source.fs:g}, and the core runs at {rate:g}; design it anew")
    return _at_rate(source, rate), source.notes


def _check_realization(design: Design, strict: bool, max_order: int | None) -> None:
    """The limits on a realization, for a tunable core."""
    if strict and any(node.dial and node.dial.has_sign for node in design.graph.nodes):
        raise NotFoundError("a tunable core for these filters needs negative taps, which --strict refuses")
    if max_order is not None and design.order > max_order:
        raise NotFoundError(f"a tunable core for these filters has {design.order:,} states; raise --max-order")


def _finished(design: Design, specs: Specifications, request: Request, notes: tuple[str, ...]) -> Design:
    """With its clip, and with `notes` on what was done to the filter ahead of what is said of its core."""
    _check_memories(design)
    if request.output_format is not None:
        output = output_port(request.output_format, design.output.lanes)
        design = replace(design, output=output, clip=Clip(design.output, *specs.span))
    notes += _silence_warning(design, specs, request)
    return replace(design, notes=notes + design.notes) if notes else design


def _silence_warning(design: Design, specs: Specifications, request: Request) -> tuple[str, ...]:
    if not (design.clip or request.output_bits):
        return ()
    low, high = specs.span
    reach = max(high, -low) / design.output.lsb
    if not 0 < reach < FINAL_ROUNDING:
        return ()
    cure = "scale the filter" if design.clip else "give more --output-bits"
    return (f"warning: the exact response stays within {reach:.2g} of a code, so the output may always be 0; {cure}",)


def _check_memories(design: Design) -> None:
    graph = design.graph
    longest_line = max((graph.nodes[index].longest for index in graph.indices(Role.LINE)), default=0)
    words = max(longest_line * design.channels, design.reset_cycles)
    if design.channels > 1 and words > MAX_MEMORY_WORDS:
        most = MAX_MEMORY_WORDS * design.channels // words
        raise NotFoundError(
            f"{design.channels} channels of this filter need a memory of {words:,} words, and the limit is "
            f"{MAX_MEMORY_WORDS:,}; give --channels {max(most, 1)} or fewer, and use several cores"
        )


def _required_rate(system: System, fs: float | None) -> float:
    """The rate at which a continuous filter is sampled: `fs`, or else its own."""
    rate = system.fs if fs is None else fs
    if rate is None:
        raise InputError("a continuous filter needs a sample rate to become hardware; give --fs HZ")
    return float(sample_rate(rate))


def _discretization_notes(system: System, rate: float, discretization: str) -> tuple[str, ...]:
    how = "a zero-order hold" if discretization == "zoh" else "the bilinear map"
    notes = [f"Discretized by {how} at {rate:g} Hz. The error bound refers to the discretized filter."]
    if warning := aliasing_warning(system, rate):
        notes.append(f"warning: {warning}")
    return tuple(notes)


def _at_rate(system: System, fs: float | None) -> System:
    """For a discrete filter the rate only labels plots and files, and must not contradict its own."""
    if fs is None or system.fs == fs:
        return system
    if system.fs is not None:
        raise InputError(f"the filter is discrete at fs = {system.fs:g}, and --fs cannot resample it; leave --fs out")
    return System.from_dict(system.to_dict() | {"fs": fs})
