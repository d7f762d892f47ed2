from posreal import System
from posreal.realizations.comparison import Comparison, solve_part
from posreal.realizations.methods.problem import Cause, Declined, Problem

TWO_POLES = System(num=[1], den=[1, -0.75, 0.125], domain="z").transfer


def keep_name(name, network):
    return name


def test_no_method_runs_after_a_minimal_network():
    comparison = Comparison(Problem(TWO_POLES, min_order=2), keep_name)
    comparison.run(["fir", "bidiagonal", "gilbert"])
    assert comparison.shortlist() == ["bidiagonal"]
    assert list(comparison.refusals) == ["fir"]


def test_a_failure_shows_only_the_methods_that_got_furthest():
    comparison = Comparison(Problem(TWO_POLES, max_order=1), keep_name)
    comparison.run(["fir", "bidiagonal"])
    failure = comparison.failure()
    assert (str(failure), failure.cause) == ("bidiagonal: it needs 2 states", Cause.ORDER)


def test_the_cause_of_a_refusal_counts_and_not_its_wording():
    def refuse(name, network):
        raise Declined("its states are off by too much")

    comparison = Comparison(Problem(TWO_POLES), refuse)
    comparison.run(["fir", "bidiagonal"])
    assert comparison.shortlist() == []
    assert comparison.failure().cause is Cause.UNSUITED


def test_a_part_is_solved_within_its_limit():
    assert {network.order for network in solve_part(Problem(TWO_POLES, min_order=2))} == {2}
    assert solve_part(Problem(TWO_POLES, min_order=2, max_order=1)) == []
