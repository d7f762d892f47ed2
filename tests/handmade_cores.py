"""Cores with lines and running sums, written node by node. Their ranges are true, but they are no filter's cores."""

from dataclasses import replace

import posreal_hdl
from cores import design_of
from posreal.datapath.graph import Graph, Op, Role
from posreal.datapath.operations import values_at_rest
from posreal.datapath.ports import Port
from posreal.datapath.ranges import with_state_highs
from posreal.optimize.builder import Builder


def windows(builder, u, *lengths):
    for length in lengths:
        u = builder.window(u, length)
    return u


def echo(builder, u, length):
    """A line that is both subtracted from a window and tapped."""
    total = builder.window(u, length)
    tapped = builder.pipe(builder.add(u, builder.delay(u, length), "y"))
    return builder.add(total, tapped, "y")


def comb(builder, u, length):
    """x = u + (what x was `length` + 1 samples ago) / 2."""
    state = builder.state("x0", 0)
    builder.set_next(state, builder.add(u, builder.shift(builder.delay(state, length), -1), "x0"))
    return state


def moments(builder, u, length, order):
    for _ in range(order):
        u = builder.block_sum(u, length)
    return u


def two_rates(builder, u, length):
    """The second moment, less a part of what it was one block ago, in a window of three blocks."""
    moment = moments(builder, u, length, 2)
    state = builder.state("x0", 0, builder.stage(moment))
    builder.set_next(state, moment)
    total = builder.window(moment, 3)
    return builder.output([total, builder.pipe(state)], 0, "y")


def handmade(path, write, *sizes, bits=8, signed=True, decimate=1):
    """Write the folder of the core whose output is `write(builder, input, *sizes)`."""
    input = Port(lanes=1, bits=bits, signed=signed)
    builder = Builder()
    output = write(builder, builder.input((Op.INPUT, 0), 0), *sizes)
    graph = _with_ranges(_at_rest(builder.finish([output]), input), input)
    widest = max(node.bits for node in graph.nodes)
    # With a spare bit, Yosys does not rename a sum's register after the output.
    port = Port(lanes=1, bits=widest + 1, signed=False)
    design = replace(design_of("gain"), graph=graph, input=input, output=port, decimate=decimate * graph.block)
    posreal_hdl.export(design, path, name="core")
    return path


def _at_rest(graph, input):
    nodes = list(graph.nodes)
    for index in graph.indices(Role.LINE):
        rest = values_at_rest(Graph(tuple(nodes), graph.outputs), input)
        nodes[index] = replace(nodes[index], value=rest[nodes[index].args[0]])
    return Graph(tuple(nodes), graph.outputs)


def _with_ranges(graph, input):
    """Widen the states until they hold their next values."""
    while True:
        highs = {index: graph.nodes[graph.nodes[index].args[0]].high for index in graph.states}
        widened = with_state_highs(graph, input, highs)
        if widened == graph:
            return graph
        graph = widened
