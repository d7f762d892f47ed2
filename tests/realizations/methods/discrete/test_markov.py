import pytest

from discrete_filters import example_2, system
from posreal.base.errors import NotFoundError
from posreal.realizations.driver import realize


def test_markov_names_its_condition():
    with pytest.raises(NotFoundError, match=r"one positive pole.*leave out --method"):
        realize(system(example_2(4)), method="markov")
