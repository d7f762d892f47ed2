"""The Markov form: one delay line with feedback, whose taps are the first samples of the impulse response."""

from collections.abc import Iterator

from flint import arb, ctx

from posreal.systems.transfer import PRECISION

from ...network import Network
from ..constructions.loop import shortest_loop
from ..constructions.loops_in_series import Loop, loop_slack, loops_in_series
from ..problem import Cause, Declined, Problem, require_one_channel
from .fir import fir


def markov(problem: Problem) -> Iterator[Network]:
    """Realize a filter with one positive pole as a single loop of delays.

    Find the shortest multiple of the denominator that has the form z^N - sum(a[j] z^j) with every a[j] >= 0. The
    impulse response h then obeys h[k + N] = sum(a[j] h[k + j]) for k >= 1. So a line of N delays realizes it, if its
    last state feeds a[j] back to state j and its taps are h[1], ..., h[N], the Markov parameters. Such a polynomial
    has only one positive root, so the filter may have only one positive pole.

    Source: Taghavian and Sjolund, arXiv:2502.21102 (2025).
    """
    require_one_channel(problem)
    if not problem.transfer.poles.any():
        yield from fir(problem)
        return

    loop = _loop_for_all_poles(problem)
    if loop is None:
        raise Declined(
            f"no delay line of up to {problem.max_order} states has these poles with nonnegative feedback", Cause.ORDER
        )
    network = loops_in_series(problem, [loop])
    if network is None:
        raise Declined("its taps are not nonnegative, or rounding moves its poles too far")
    yield network
    yield network.dual()


def _loop_for_all_poles(problem: Problem) -> Loop | None:
    """The weights a, for the poles other than 0 and in units of the dominant modulus."""
    transfer = problem.transfer
    denominator = transfer.tail(transfer.delay).ratios[0].den
    if max(denominator.coeffs()[:-1]) <= 0:
        # The denominator itself will do, and its coefficients are exact.
        degree = denominator.degree()
        radius = arb(transfer.radius)
        with ctx.workprec(PRECISION):
            return [-denominator[j] / radius ** (degree - j) for j in range(degree)]

    poles = transfer.poles[transfer.poles != 0] / transfer.radius
    positive_poles = int((poles == abs(poles)).sum())
    if positive_poles != 1:
        raise Declined(f"it needs exactly one positive pole, and the filter has {positive_poles}")
    weights = shortest_loop(poles, problem.max_order - transfer.delay, loop_slack(problem))
    return None if weights is None else weights.tolist()
