import numpy as np

from posreal import System, realize
from signed_filters import with_conjugates


def test_one_ring_size_for_all_is_larger_than_one_for_each():
    system = System(poles=with_conjugates([0.9 * np.exp(0.5j), 0.1j]), gain=1, domain="z")
    assert realize(system, method="ipr").order == 7 + 3
    assert realize(system, method="ipr-uniform").order == 7 + 7
