"""From a filter or a realization to a design."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any

from .base.errors import ImpossibleError, InputError, NotFoundError
from .datapath.design import Design
from .optimize.request import Request, Specifications
from .optimize.selection import Candidate, cheapest_design
from .realizations.causal import causal
from .realizations.driver import DIFFERENCE_NOTE, candidates
from .realizations.hold import hardware_candidates, held
from .realizations.realization import TOLERANCE, Realization
from .systems.discretize import aliasing_warning
from .systems.discretize import discretize as discretized
from .systems.other_libraries import as_system
from .systems.system import System, delayed

TIGHTEST_TOLERANCE = 1e-13
# The part of the error budget that merging poles may take.
MERGING_SHARE = 0.03
MAX_ORDER_WITH_LEAD = 32


def quantize(
    realization: Realization,
    *,
    input: str = "u16",
    max_error: float = 1.0,
    output_bits: int | None = None,
    arch: str = "parallel",
    arith: str | None = None,
    horizon: int | None = None,
    fs: float | None = None,
    discretize: str = "zoh",
    effort: float = 1.0,
    progress: Callable[[str], None] | None = None,
) -> Design:
    """Derive every coefficient and width of a core with this realization's structure.

    `input` is "uN" or "sN", N up to 32. Every output will be less than `max_error` codes from the exact response.
    `output_bits` fixes the output's width, and so its lsb. `arch` is "parallel" (one sample a clock) or "serial"
    (one multiplier). `arith` is "shift-add", "add-only" or "multiply". An unstable filter needs a `horizon` in samples,
    and a continuous one a rate `fs`, at which it is held ("zoh") or mapped ("bilinear").

    >>> from posreal import System, realize
    >>> design = quantize(realize(System(b=[0.5], a=[1, -0.5])), input="u8")
    >>> design.simulate([128, 0, 0]).tolist()
    [64, 32, 16]
    """
    request = Request(input, max_error, output_bits, arch, arith, horizon)
    if not isinstance(realization, Realization):
        raise InputError(f"expected a Realization, not {type(realization).__name__}; use build for a filter")
    notes: tuple[str, ...] = ()
    if realization.domain == "s":
        rate, notes = _rate(realization.system, fs, discretize)
        realization = held(realization, rate, discretize)
    specs = Specifications(_at_rate(realization.system, fs), request)
    return cheapest_design([_candidate(realization, notes)], specs, request, effort, progress or _quiet)


def build(
    system: Any,
    *,
    input: str = "u16",
    max_error: float = 1.0,
    output_bits: int | None = None,
    arch: str = "parallel",
    arith: str | None = None,
    horizon: int | None = None,
    fs: float | None = None,
    discretize: str = "zoh",
    method: str | None = None,
    strict: bool = False,
    tolerance: float = TOLERANCE,
    max_order: int | None = None,
    effort: float = 1.0,
    progress: Callable[[str], None] | None = None,
) -> Design:
    """The cheapest core for a filter, among several realizations. The arguments are those of `realize` and `quantize`.

    The smallest realization is seldom the cheapest in hardware, so prefer this to `quantize(realize(system))`.
    """
    request = Request(input, max_error, output_bits, arch, arith, horizon)
    source, notes = as_system(system), tuple[str, ...]()
    if source.domain == "s":
        rate, notes = _rate(source, fs, discretize)
    discrete = discretized(source, rate, discretize) if source.domain == "s" else _at_rate(source, fs)
    specs = Specifications(discrete, request)
    tolerance = min(tolerance, max(MERGING_SHARE * specs.accuracy, TIGHTEST_TOLERANCE))
    options: dict[str, Any] = {"method": method, "strict": strict, "tolerance": tolerance, "max_order": max_order}
    options |= {"effort": effort, "progress": progress}
    if source.domain == "s":
        found = hardware_candidates(source, rate, discretize, **options)
    else:
        found = candidates(discrete, goal="hardware", **options)
    choices = [_candidate(realization, notes) for realization in found]
    if arch == "parallel" and horizon is None and found[0].method != "given":
        choices += _with_lead(discrete, choices[0], options)
    return cheapest_design(choices, specs, request, effort, progress or _quiet)


def _candidate(realization: Realization, notes: tuple[str, ...]) -> Candidate:
    network, delay = causal(realization)
    # The realization's other notes speak of its order, which is not what a core is chosen for.
    notes += tuple(note for note in realization.notes if note.endswith(DIFFERENCE_NOTE))
    if delay:
        notes += (f"The filter is improper, so the core computes it {delay} sample{'s' * (delay > 1)} late.",)
    return Candidate(network, realization.method, notes)


def _with_lead(system: System, plain: Candidate, options: dict[str, Any]) -> Iterator[Candidate]:
    """A zero at z = 0 costs a tap. Realize the filter without it, and let the pipeline win the lost sample back."""
    if system.advance or not system.poles.any() or len(system.poles) > MAX_ORDER_WITH_LEAD:
        return
    numerators = [ratio.num.coeffs() for ratio in system.transfer.ratios if not ratio.num.is_zero()]
    zeros = min(next(k for k, c in enumerate(coefficients) if c) for coefficients in numerators)
    options = options | {"strict": plain.network.is_plain}
    for lead in sorted({1, zeros}) if zeros else ():
        with suppress(ImpossibleError, NotFoundError):
            for realization in candidates(delayed(system, lead), goal="hardware", **options):
                yield Candidate(realization.network, realization.method, plain.notes, lead)


def _rate(system: System, fs: float | None, discretization: str) -> tuple[float, tuple[str, ...]]:
    rate = system.fs if fs is None else fs
    if rate is None:
        raise InputError("a continuous filter needs a sample rate to become hardware; give --fs HZ")
    rate = System(b=[1], fs=rate).fs or rate
    how = "a zero-order hold" if discretization == "zoh" else "the bilinear map"
    notes = (f"Discretized by {how} at {rate:g} Hz. The error bound refers to the discretized filter.",)
    warning = aliasing_warning(system, rate)
    return rate, (*notes, f"warning: {warning}") if warning else notes


def _at_rate(system: System, fs: float | None) -> System:
    """For a discrete filter the rate only labels plots and files, and must not contradict its own."""
    if fs is None or system.fs == fs:
        return system
    if system.fs is not None:
        raise InputError(f"the filter is discrete at fs = {system.fs:g}, and --fs cannot resample it; leave --fs out")
    return System.from_dict(system.to_dict() | {"fs": fs})


def _quiet(message: str) -> None:
    pass
