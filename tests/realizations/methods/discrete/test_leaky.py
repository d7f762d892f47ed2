from posreal.realizations.driver import realize
from posreal.systems.system import System


def test_leaky_delays_shorten_a_slow_filter():
    slow = System(poles=[0.999, 0.998, 0.99 + 0.01j, 0.99 - 0.01j], gain=1e-9, domain="z")
    assert realize(slow, method="leaky").order < 10 < 100 < realize(slow, method="shift").order
