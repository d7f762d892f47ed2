import pytest

from posreal.report.summary import pole_in_words


@pytest.mark.parametrize(
    ("pole", "words"),
    [
        (0.75, "0.75"),
        (1, "1"),
        (1 - 1e-9, "1 - 1e-09"),
        (1 + 2e-7, "1 + 2e-07"),
        (-1 + 1e-9, "-1 + 1e-09"),
        (0.5 + 0.25j, "0.5 +- 0.25j"),
        (1 - 1e-9 + 2e-9j, "1 - 1e-09 +- 2e-09j"),
        ((0.6 + 0.8j) * (1 - 1e-9), "0.6 +- 0.8j (radius 1 - 1e-09)"),
        (0.6 + 0.8j, "0.6 +- 0.8j"),
    ],
)
def test_a_slow_pole_is_named_by_its_distance_from_one(pole, words):
    assert pole_in_words(complex(pole)) == words
