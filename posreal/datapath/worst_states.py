"""The inputs that drive each state of a signed core to its own worst case.

In a positive core one step does that for all states. Under signed feedback each state has its own input: the signs of
its impulse response, backwards.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from posreal.base.arrays import Array, Floats, Sparse

from .design import Design
from .feeds import Feeds
from .linear import Linear
from .operations import values_at_rest
from .response import trajectory
from .settling import tail_sums
from .stimuli import SPARE_SAMPLES, Run, Stimulus

# A stimulus lasts until all that came before it is worth less than this part of the state's worst case.
NEGLIGIBLE_PAST = 1e-4


@dataclass(frozen=True)
class WorstStates:
    run: Run
    is_cut_short: bool
    expected: Array  # the model's output beats
    range_crossed: float  # the least part of its range that any state of the model crosses

    @classmethod
    def of(cls, design: Design, beats: int) -> WorstStates | None:
        """For one channel, in about so many beats of all. None for a core that has no signed state."""
        graph = design.graph
        if design.positive or not graph.states:
            return None
        frames = beats // design.channels
        longest = frames // (2 * len(graph.states))
        longest -= longest % design.beats.stride
        stimuli, is_cut_short = _stimuli(design, longest) if longest else ([], True)

        # Each worst case comes one step of the states before a kept sample, so that an overflow shows.
        silence = np.zeros((min(design.beats.stride, frames) + SPARE_SAMPLES, design.beats.input.lanes), np.int64)
        lead = ("first samples", silence[: design.beats.stride - graph.block + 1])
        in_beats = [lead, *stimuli, ("silence", silence)]
        run = Run(tuple((name, lanes.reshape(-1, design.input.lanes)) for name, lanes in in_beats))
        return cls(run, is_cut_short, *_played(design, in_beats))


def _stimuli(design: Design, longest: int) -> tuple[list[Stimulus], bool]:
    """Two for each state, as [beat][lane], and whether any would have to be longer."""
    graph = design.graph
    port = design.beats.input
    stride = design.beats.stride
    impulse, has_ended = _state_impulse(design, longest)
    tails = tail_sums(impulse)
    lengths = (tails > NEGLIGIBLE_PAST * tails[0]).sum(axis=0).tolist()

    stimuli = []
    for number, state in enumerate(graph.states):
        length = min(stride * math.ceil(max(lengths[number], 1) / stride), longest)
        rising = np.ones((length, port.lanes), bool)
        rising[-len(impulse) :] = impulse[:length, number][::-1] >= 0
        for end, pattern in (("highest", rising), ("lowest", ~rising)):
            name = f"input that drives {graph.nodes[state].name} {end}"
            stimuli.append((name, np.where(pattern, port.high, port.low)))
    return stimuli, not has_ended or max(lengths) > longest


def _state_impulse(design: Design, least: int) -> tuple[Floats, bool]:
    """[beat][state][lane] under the core's own coefficients, and whether it has ended. If not, it has `least`."""
    graph = design.graph
    linear = Linear.of(graph)
    onward = linear.state_space().onward
    A = sparse.csr_array(onward @ linear.old[: linear.order])
    B = (onward @ linear.fed[: linear.order]).toarray()
    sizes = np.array([graph.nodes[state].high - graph.nodes[state].low for state in graph.states], float)
    steps, has_ended = _steps_to_forget(A, sizes, least // graph.block)

    blocks: list[Floats] = []
    for block in trajectory(A, B):
        blocks.append(block.swapaxes(1, 2))
        if sum(map(len, blocks)) >= steps:
            break
    feeds = Feeds.of(graph, linear, values_at_rest(graph, design.beats.input))
    impulse, _ = feeds.followed_by(np.concatenate(blocks)[:steps])
    return impulse[:, :, : design.beats.input.lanes], has_ended


def _steps_to_forget(A: Sparse, sizes: Floats, limit: int) -> tuple[int, bool]:
    """A power of two after which states of these sizes have faded, or else one beyond `limit`; and which it is."""
    steps = 1
    power = A
    while np.any(abs(power) @ sizes > NEGLIGIBLE_PAST * sizes):
        if steps > limit:
            return steps, False
        steps *= 2
        power = power @ power
    return steps, True


def _played(design: Design, stimuli: list[Stimulus]) -> tuple[Array, float]:
    """The model's codes, and the least part of its range that a state crosses between the ends of the stimuli."""
    model = design.model()
    codes = []
    at_ends = []
    for _, samples in stimuli:
        codes += model(samples.tolist())
        at_ends.append(model.states)
    states = (design.graph.nodes[index] for index in design.graph.states)
    crossed = [
        (max(values) - min(values)) / (state.high - state.low)
        for state, values in zip(states, zip(*at_ends, strict=True), strict=True)
        if state.high > state.low
    ]
    return np.array(codes, np.int64), min(crossed, default=1.0)
