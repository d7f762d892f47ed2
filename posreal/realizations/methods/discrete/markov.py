"""The Markov form: one delay line with feedback, whose taps are the first samples of the impulse response."""

from collections.abc import Iterator

from flint import arb, ctx

from posreal.systems.transfer import PRECISION

from ...network import Network
from ..constructions.chain import Loop, chain, loop_slack
from ..constructions.loop import shortest_loop
from ..problem import Declined, Problem, require_one_channel
from .fir import fir


def markov(problem: Problem) -> Iterator[Network]:
    require_one_channel(problem)
    if not problem.transfer.poles.any():
        yield from fir(problem)
        return
    loop = _loop(problem)
    if loop is None:
        raise Declined(f"no delay line of up to {problem.max_order} states has these poles with nonnegative feedback")
    if (network := chain(problem, [loop])) is None:
        raise Declined("its taps are not nonnegative, or rounding moves its poles too far")
    yield from (network, network.dual())


def _loop(problem: Problem) -> Loop | None:
    transfer = problem.transfer
    radius, den = transfer.radius, transfer.tail(transfer.delay).ratios[0].den
    if max(den.coeffs()[:-1]) <= 0:
        with ctx.workprec(PRECISION):
            return [-den[j] / arb(radius) ** (den.degree() - j) for j in range(den.degree())]
    poles = transfer.poles[transfer.poles != 0] / radius
    if (count := int((poles == abs(poles)).sum())) != 1:
        raise Declined(f"it needs exactly one positive pole, and the filter has {count}")
    loop = shortest_loop(poles, problem.max_order - transfer.delay, loop_slack(problem))
    return None if loop is None else loop.tolist()
