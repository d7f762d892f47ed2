from discrete_filters import from_terms, system
from posreal.realizations.driver import realize


def test_shift_uses_the_exact_budget():
    # The ring of the pole -0.5 needs as much of the dominant residue as its own is large.
    assert realize(system(from_terms((1, 0.9), (0.999, -0.5))), method="shift").order == 2
    assert realize(system(from_terms((1, 0.9), (1.001, -0.5))), method="shift").order == 3
