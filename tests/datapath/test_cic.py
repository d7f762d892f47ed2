from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

import posreal
from cic_filters import CICS, cic_design
from posreal.datapath.cic import Cic, CicRegisters
from posreal.datapath.graph import Node, Op
from window_filters import assert_promise, means


@pytest.mark.parametrize("name", CICS)
def test_wrapping_integrators_keep_the_promise(name):
    b, a, _ = CICS[name]
    design = cic_design(name)
    assert not design.positive and design.cost.ram_blocks == 0
    assert_promise(b, a, design)


def test_nothing_wraps_unless_it_may():
    design = posreal.build({"b": means(8, 8).tolist()}, decimate=8, effort=0.1)
    assert all(node.op is not Op.CIC for node in design.graph.nodes)


@pytest.mark.parametrize("dropped", [(0, 1, 1), (0, 0, 3), (0, 1, 2), (0, 0, 0, 2, 2)])
def test_the_dropped_bits_can_reach_their_stated_error_and_no_more(dropped):
    cic = Cic(3, dropped)
    samples = np.random.default_rng(0).integers(0, 8, 30_000)
    bits = (7 * cic.gain + cic.least_bias + cic.error).bit_length()
    registers = CicRegisters(cic, bits, cic.least_bias, resting=0)
    results = [registers.take(sample, time % 3 == 0) for time, sample in enumerate(samples.tolist())]
    exact = signal.lfilter(means(*[3] * cic.order) * cic.gain, 1, samples).round()
    errors = (results - exact)[::3] - cic.least_bias
    assert (errors.min(), errors.max()) == (-cic.error, cic.error)


def test_a_node_is_stored_with_its_dropped_bits():
    for node in cic_design("plain").graph.nodes:
        assert Node.from_row(node.to_row()) == node


@pytest.mark.parametrize("change", [{"value": 0}, {"dropped": (0, 2, 1, 3, 3)}, {"dropped": (0, 0)}, {"dropped": ()}])
def test_a_decimator_that_could_go_wrong_is_refused(change):
    graph = cic_design("plain").graph
    nodes = tuple(replace(node, **change) if node.op is Op.CIC else node for node in graph.nodes)
    with pytest.raises(posreal.InputError, match="malformed sum"):
        replace(graph, nodes=nodes)


def test_a_positive_graph_cannot_wrap():
    with pytest.raises(posreal.InputError, match="malformed sum"):
        replace(cic_design("plain").graph, signed=False)
