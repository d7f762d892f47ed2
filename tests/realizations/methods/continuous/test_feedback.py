from continuous_filters import assert_realizes, butools
from posreal.realizations.driver import realize


def test_feedback_beats_the_27_states_of_butools():
    assert_realizes(realize(butools(2), method="feedback", max_order=23, effort=0.5), butools(2))
