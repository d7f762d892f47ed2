"""What a tunable core remembers of its build, and the checks that hold for any order of settings."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

from posreal.systems.system import System

from .graph import Graph, Op, Role, dial_of
from .linear import forms
from .operations import value_at_rest
from .ports import Port


@dataclass(frozen=True)
class Layout:
    """The parts of a tunable core, which its input feeds. Only the fitting of a filter reads this; no promise does."""

    windows: int = 0  # in series, and then the core has no other part
    delays: int = 0  # a line of so many states
    lags: int = 0  # one-pole smoothers in series
    rings: tuple[int, ...] = ()  # the lags in each; a blend of its feed and its last lag closes the loop
    in_series: bool = True  # each part feeds the next, and is not fed by the input
    all_pole: bool = False  # each lag reads the new value of the one before, and only the last has a tap


@dataclass(frozen=True, eq=False)
class Tuning:
    given: tuple[System, ...]  # the discrete filters that mark out the range
    max_error: float
    tolerance: float  # by which a filter may move as it is taken apart, as a part of its peak
    discretize: str
    options: tuple[str, ...]  # those of `posreal build` that would make this core again
    layout: Layout

    def to_dict(self) -> dict[str, Any]:
        return {
            "given": [system.to_dict() for system in self.given],
            "max_error": self.max_error,
            "tolerance": self.tolerance,
            "discretize": self.discretize,
            "options": list(self.options),
            "layout": asdict(self.layout),
        }

    @classmethod
    def from_dict(cls, content: Mapping[str, Any]) -> Tuning:
        layout = Layout(**content["layout"] | {"rings": tuple(content["layout"]["rings"])})
        given = tuple(map(System.from_dict, content["given"]))
        options = tuple(map(str, content["options"]))
        return cls(
            given, float(content["max_error"]), float(content["tolerance"]), str(content["discretize"]), options, layout
        )


def output_reach(graph: Graph, input: Port) -> tuple[int, int]:
    """The least and the greatest result under the graph's setting, whatever other settings came before.

    Those may leave the states anywhere in their ranges. The windows are emptied when any of their lengths changes.
    """
    highs: list[int] = []
    after_windows = graph.made_from(graph.indices(Role.RUNNING_SUM))
    for index, node in enumerate(graph.nodes):
        follows_lengths = index in after_windows and node.op in (Op.WINDOW, Op.PIPE, Op.SHIFT)
        if node.op is Op.DELAY:
            highs.append(max(highs[node.args[0]], node.value))
        else:
            highs.append(value_at_rest(node, highs, input) if follows_lengths else node.high)
    lows = [0] * len(highs)
    (output,) = graph.outputs
    form = forms(graph, through_pipes=True)[output]
    return form.least(lows, highs), form.greatest(lows, highs)


def dials_fit(graph: Graph, *, is_serial: bool) -> bool:
    """Whether the hardware can be what the nodes say."""
    for node in graph.nodes:
        if node.op is Op.TAP and graph.nodes[node.args[0]].bits > dial_of(node).places:
            return False
        if node.op is Op.WINDOW and node.value:
            return False
        # A new setting is put in place during the clock that takes its first sample.
        is_in_a_register = node.dial and not (is_serial and node.role is Role.MULTIPLIER)
        if is_in_a_register and node.working_stage == 0:
            return False
    if graph.states and graph.indices(Role.LINE):
        return False
    # A line that follows a window starts at rest for every length only if that is at 0.
    after_windows = graph.made_from(graph.indices(Role.RUNNING_SUM))
    return not any(graph.nodes[index].value for index in graph.indices(Role.LINE) if index in after_windows)
