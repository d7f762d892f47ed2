"""The program of a serial tunable core, which follows from its graph.

A step's `coefficient` is the index of the BLEND or TAP that it works out, or else `LOAD`.
"""

from __future__ import annotations

from posreal.base.errors import InputError

from .graph import Graph, Op, Role, dial_of
from .program import Format, Program, Row, Step, program_stage

# The step puts its word into the accumulator. Node 0 is an input, so this is the index of no product.
LOAD = 0


def tuned_program(graph: Graph) -> Program:
    """Raises InputError unless the graph is just what the program computes."""
    weights = [dial_of(node) for node in graph.nodes if node.op is Op.BLEND]
    blends = {(dial.places, dial.fine, dial.magnitude_bits) for dial in weights}
    taps = {
        (node.dial.places, node.dial.most, node.dial.least) for node in graph.nodes if node.dial and node.op is Op.TAP
    }
    if len(blends) > 1 or len(taps) != 1:
        raise _misfit()
    places, fine, _ = blends.pop() if blends else (0, 0, 0)
    top_bits, _, _ = taps.pop()
    format = Format(word=top_bits + fine, coefficient=places, accumulator=top_bits + places, rail=top_bits + places)
    reader = _Reader(graph, format.word, fine)

    computed = [state for state in graph.states if graph.nodes[graph.nodes[state].args[0]].role is not Role.STATE]
    stored = tuple(Row(reader.steps_of_state(state), state) for state in computed)
    stage = program_stage(graph)
    held = [index for index in graph.indices(Role.PIPE) if graph.nodes[index].stage > stage]
    rails = tuple(Row(reader.steps_of_sum(graph.nodes[index].args[0]), index) for index in held)
    return Program(format, stored, rails)


def fine_bits(program: Program) -> int:
    """Those of a word that no product reads."""
    format = program.format
    return format.word - (format.accumulator - format.coefficient)


class _Reader:
    def __init__(self, graph: Graph, word_bits: int, fine: int) -> None:
        self._nodes = graph.nodes
        self._word_bits = word_bits
        self._fine = fine

    def steps_of_state(self, state: int) -> tuple[Step, ...]:
        (index,) = self._nodes[state].args
        node = self._nodes[index]
        if node.op is not Op.BLEND:
            return (Step(self._source(index, 0), LOAD),)
        a, b = node.args
        return Step(self._source(a, 0), LOAD), Step(self._source(b, dial_of(node).fine), index)

    def steps_of_sum(self, index: int) -> tuple[Step, ...]:
        steps = []
        pending = [index]
        while pending:
            index = pending.pop()
            node = self._nodes[index]
            if node.op is Op.ADD:
                pending += reversed(node.args)
            elif node.op is Op.TAP:
                steps.append(Step(self._source(node.args[0], self._fine), index))
            else:
                raise _misfit()
        return tuple(steps)

    def _source(self, index: int, dropped: int) -> int:
        """The state, or the node of the front, whose word without its `dropped` low bits is this node."""
        node = self._nodes[index]
        source, places = (node.args[0], node.value) if node.op is Op.SHIFT else (index, 0)
        is_state = self._nodes[source].role is Role.STATE
        padding = 0 if is_state else self._word_bits - self._nodes[source].bits
        if places != padding - dropped:
            raise _misfit()
        return source


def _misfit() -> InputError:
    return InputError("the design's dataflow graph is not that of a serial tunable core")
