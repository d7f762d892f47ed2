"""The network as SVG: rows of states, fed from input rails above and tapped onto output rails below.

Lengths are in the SVG's own units, and y grows downward.
"""

from __future__ import annotations

from collections import defaultdict
from typing import NamedTuple

from .routes import Route, Routes
from .summary import number_in_words

STATES_PER_ROW = 11
MAX_STATES = 24 * STATES_PER_ROW
# Any further rows are folded away.
OPEN_ROWS = 3
# Beyond these counts in a row, labels would overlap; the weights then show on hovering.
MAX_LABELLED_ARCS = 8
MAX_LABELLED_RAILS = 2

RADIUS = 16  # of a state's circle
BOX_HALF_WIDTH = 25  # a box is as high as a circle
PITCH = 82  # from one state to the next
FIRST_STATE_X = 132
RAIL_START_X = 40
RAIL_OVERHANG = 50  # beyond the last state
RAIL_GAP = 20  # from one rail to the next
RAIL_DISTANCE = 74  # from the states to the nearest rail
FEEDTHROUGH_X = 62  # of the routes from the inputs straight to the first output
FEEDTHROUGH_PITCH = 16  # from those to the next output's
STUB_GAP = 8  # between the stubs that join one state to several rails
STUB_SPREAD = 20  # the most that those take together
ROOM_ABOVE = 32  # the states' centres, for their loops
ROOM_BELOW = 44  # the states' centres, for their arcs
MARGIN = 14
RIGHT_MARGIN = 24
MAX_ZOOM = 1.15
TEXT_DROP = 4  # puts the middle of a line of text on a given y

LABEL_DIGITS = 4
TITLE_DIGITS = 9

ROUTE_STYLES = ("link", "feed", "tap", "minus")
ARROW = (
    '<marker id="{0}" viewBox="0 0 8 8" refX="7" refY="4" markerUnits="userSpaceOnUse" markerWidth="8" '
    'markerHeight="8" orient="auto"><path class="{0}" d="M0 0L8 4L0 8z"/></marker>'
)


class _Label(NamedTuple):
    """Where a route's weight is written."""

    x: float
    y: float
    anchor: str


def network_html(network: Routes) -> str:
    """The first rows, and any others folded away."""
    states = _in_flow_order(network)[:MAX_STATES]
    rows = []
    # A core without states still has a row, for its routes from rail to rail.
    for start in range(0, max(len(states), 1), STATES_PER_ROW):
        rows.append(_Row(network, states[start : start + STATES_PER_ROW], is_first=start == 0).svg())
    arrows = "".join(ARROW.format(style) for style in ROUTE_STYLES)
    html = f'<svg class="network" height="0"><defs>{arrows}</defs></svg>' + "".join(rows[:OPEN_ROWS])
    if len(rows) > OPEN_ROWS:
        folded_states = len(states) - OPEN_ROWS * STATES_PER_ROW
        html += f"<details><summary>{folded_states} more states</summary>{''.join(rows[OPEN_ROWS:])}</details>"
    return html


def _in_flow_order(network: Routes) -> list[str]:
    """Follow the strongest route out of each state while it leads somewhere new, so that rings stay together.

    The boxes come first, in the graph's own order.
    """
    targets_of: dict[str, list[str]] = defaultdict(list)  # the strongest last
    for route in sorted(network.routes, key=lambda route: abs(route.weight)):
        targets_of[route.source].append(route.target)
    fed = {target for name in [*network.inputs, *network.boxes] for target in targets_of[name]}
    # A stack, with the states that an input feeds on top.
    pending = network.states[::-1]
    pending += [state for state in pending if state in fed]
    unplaced = set(network.states) - network.boxes.keys()
    order = list(network.boxes)
    while pending:
        state = pending.pop()
        if state in unplaced:
            unplaced.remove(state)
            order.append(state)
            pending += targets_of[state]
    return order


class _Row:
    """One row of states. A stub is a route with an end on a rail, and a link is one between two states."""

    def __init__(self, network: Routes, states: list[str], *, is_first: bool) -> None:
        self._network = network
        self._is_first = is_first
        self._arc_label_xs: set[float] = set()
        self._state_x = {state: FIRST_STATE_X + PITCH * place for place, state in enumerate(states)}
        self._state_y = RAIL_GAP * (len(network.inputs) - 1) + RAIL_DISTANCE
        self._rail_y = {name: RAIL_GAP * lane for lane, name in enumerate(network.inputs)}
        for lane, name in enumerate(network.outputs):
            self._rail_y[name] = self._state_y + RAIL_DISTANCE + RAIL_GAP * lane

    def svg(self) -> str:
        stubs = [route for route in self._network.routes if self._is_own_stub(route)]
        stub_ends = {name for route in stubs for name in (route.source, route.target)}
        rails = {name: y for name, y in self._rail_y.items() if name in stub_ends}
        elements = [
            *self._rails(rails),
            *map(self._stub, stubs),
            *self._links(),
            *self._notes_of_other_rows(),
            *self._states(),
        ]
        top = min([self._state_y - ROOM_ABOVE, *rails.values()]) - MARGIN
        bottom = max([self._state_y + ROOM_BELOW, *rails.values()]) + MARGIN
        # A short network is centred, and the rows of a long one line up.
        width = FIRST_STATE_X + PITCH * min(len(self._network.states), STATES_PER_ROW) + RIGHT_MARGIN
        box = f'viewBox="0 {top} {width} {bottom - top}" style="max-width:{width * MAX_ZOOM:.0f}px"'
        return f'<svg class="network" role="img" aria-label="States and routes" {box}>{"".join(elements)}</svg>'

    def _is_feedthrough(self, route: Route) -> bool:
        return route.source in self._rail_y and route.target in self._rail_y

    def _is_own_stub(self, route: Route) -> bool:
        if self._is_feedthrough(route):
            return self._is_first
        if route.source in self._rail_y:
            return route.target in self._state_x
        return route.target in self._rail_y and route.source in self._state_x

    def _rails(self, rails: dict[str, int]) -> list[str]:
        last_state_x = FIRST_STATE_X + PITCH * (len(self._state_x) - 1)
        end_x = last_state_x + RAIL_OVERHANG
        name_x = RAIL_START_X - 6
        lines = [f'<path class="rail" d="M{RAIL_START_X} {y}H{end_x}"/>' for y in rails.values()]
        names = [f'<text class="port" x="{name_x}" y="{y + TEXT_DROP}">{name}</text>' for name, y in rails.items()]
        return lines + names

    def _states(self) -> list[str]:
        elements = []
        for state, x in self._state_x.items():
            if state in self._network.boxes:
                elements.append(self._box(state))
                continue
            elements.append(f'<circle cx="{x}" cy="{self._state_y}" r="{RADIUS}"/>')
            elements.append(f'<text class="state-name" x="{x}" y="{self._state_y + TEXT_DROP}">{state}</text>')
        return elements

    def _box(self, name: str) -> str:
        """Its kind, and under that its length. Its name shows on hovering."""
        x = self._state_x[name]
        y = self._state_y
        kind, length = self._network.boxes[name]
        outline = f'x="{x - BOX_HALF_WIDTH}" y="{y - RADIUS}" width="{2 * BOX_HALF_WIDTH}" height="{2 * RADIUS}" rx="4"'
        kind_text = f'<text class="box-kind" x="{x}" y="{y - 3}">{kind}</text>'
        length_text = f'<text class="box-length" x="{x}" y="{y + 10}">{length:,}</text>'
        return f"<g><title>{name}</title><rect {outline}/>{kind_text}{length_text}</g>"

    def _half_width(self, state: str) -> int:
        return BOX_HALF_WIDTH if state in self._network.boxes else RADIUS

    def _stub(self, route: Route) -> str:
        """From an input rail to a state, from a state to an output rail, or from rail to rail."""
        from_input = route.source in self._rail_y
        if from_input:
            rails = self._network.inputs
            lane = rails.index(route.source)
            label_y = self._rail_y[route.source] + 14
        else:
            rails = self._network.outputs
            lane = rails.index(route.target)
            label_y = self._rail_y[route.target] - 7
        middle_lane = (len(rails) - 1) / 2
        gap = min(STUB_GAP, STUB_SPREAD / len(rails))
        x = self._stub_centre_x(route) + gap * (lane - middle_lane)
        top = self._rail_y.get(route.source, self._state_y + RADIUS)
        bottom = self._rail_y.get(route.target, self._state_y - RADIUS)

        if self._is_feedthrough(route):
            has_room = len(self._network.inputs) == len(self._network.outputs) == 1
        else:
            has_room = len(rails) <= MAX_LABELLED_RAILS
        label = _Label(x + 6, label_y, "start") if has_room else None
        path = _path(route, self._stub_style(route), f"M{x:g} {top}V{bottom}", label)
        if from_input:
            return f'<circle class="junction" cx="{x:g}" cy="{top}" r="2.5"/>' + path
        return path

    def _stub_centre_x(self, route: Route) -> int:
        if self._is_feedthrough(route):
            return FEEDTHROUGH_X + FEEDTHROUGH_PITCH * self._network.outputs.index(route.target)
        state = route.target if route.source in self._rail_y else route.source
        return self._state_x[state]

    def _stub_style(self, route: Route) -> str:
        if route.weight < 0:
            return "minus"
        return "tap" if route.target in self._rail_y else "feed"

    def _links(self) -> list[str]:
        """A loop from a state to itself, a line to the next state, and an arc below the row to any other."""
        links = [route for route in self._network.routes if {route.source, route.target} <= self._state_x.keys()]
        arc_count = sum(self._steps(route) not in (0, 1) for route in links)
        elements = []
        for route in links:
            if self._steps(route) == 0:
                elements.append(self._loop(route))
            elif self._steps(route) == 1:
                elements.append(self._line(route))
            else:
                elements.append(self._arc(route, labelled=arc_count <= MAX_LABELLED_ARCS))
        return elements

    def _steps(self, route: Route) -> int:
        """How many places to the right a link leads."""
        return (self._state_x[route.target] - self._state_x[route.source]) // PITCH

    def _loop(self, route: Route) -> str:
        x = self._state_x[route.source]
        y = self._state_y
        shape = f"M{x + 14} {y - 8}C{x + 44} {y - 26} {x + 18} {y - 50} {x + 8} {y - 14}"
        return _path(route, _link_style(route), shape, _Label(x + 27, y - 36, "start"))

    def _line(self, route: Route) -> str:
        start = self._state_x[route.source] + self._half_width(route.source)
        end = self._state_x[route.target] - self._half_width(route.target)
        y = self._state_y
        # Beside a box there is no room, so the label goes above it.
        is_beside_box = route.source in self._network.boxes or route.target in self._network.boxes
        label_y = y - RADIUS - TEXT_DROP if is_beside_box else y + 14
        return _path(route, _link_style(route), f"M{start} {y}H{end}", _Label((start + end) / 2, label_y, "middle"))

    def _arc(self, route: Route, *, labelled: bool) -> str:
        steps = self._steps(route)
        direction = 1 if steps > 0 else -1
        start = self._state_x[route.source] + 10 * direction
        end = self._state_x[route.target] - 10 * direction
        y = self._state_y
        depth = min(42 + 4 * abs(steps), 58)  # a longer arc passes below a shorter one
        bend = 14 * direction
        shape = f"M{start} {y + 12}C{start + bend} {y + depth} {end - bend} {y + depth} {end} {y + 12}"
        if not labelled:
            return _path(route, _link_style(route), shape, None)
        label_x = (start + end) / 2
        if steps % 2 == 0:  # the middle is under a state, where its stubs run
            label_x += PITCH / 2
        if label_x in self._arc_label_xs:  # the two would overlap
            return _path(route, _link_style(route), shape, None)
        self._arc_label_xs.add(label_x)
        return _path(route, _link_style(route), shape, _Label(label_x, y + 0.75 * depth + 6, "middle"))

    def _notes_of_other_rows(self) -> list[str]:
        """A link to or from another row is not drawn. A note such as "to x12 +2" stands for all those of a state."""
        far_ends: dict[tuple[str, str], list[str]] = defaultdict(list)
        for route in self._network.routes:
            if route.source in self._rail_y or route.target in self._rail_y:
                continue
            starts_here = route.source in self._state_x
            ends_here = route.target in self._state_x
            if starts_here and not ends_here:
                far_ends[route.source, "to"].append(route.target)
            elif ends_here and not starts_here:
                far_ends[route.target, "from"].append(route.source)
        return [self._note(state, direction, others) for (state, direction), others in far_ends.items()]

    def _note(self, state: str, direction: str, others: list[str]) -> str:
        text = f"{direction} {others[0]}"
        if len(others) > 1:
            text += f" +{len(others) - 1}"
        if direction == "to":
            place = f'text-anchor="start" x="{self._state_x[state] + 14}"'
        else:
            place = f'text-anchor="end" x="{self._state_x[state] - 14}"'
        return f'<text class="far" {place} y="{self._state_y + 26}">{text}</text>'


def _link_style(route: Route) -> str:
    return "minus" if route.weight < 0 else "link"


def _path(route: Route, style: str, shape: str, label: _Label | None) -> str:
    classes = f"route {style}"
    if route.at_once:
        classes += " once"
    title = f"{route.source} to {route.target}: {number_in_words(route.weight, TITLE_DIGITS)}"
    svg = f'<path class="{classes}" marker-end="url(#{style})" d="{shape}"><title>{title}</title></path>'
    if label is not None:
        place = f'x="{label.x:g}" y="{label.y:g}" text-anchor="{label.anchor}"'
        svg += f'<text class="weight" {place}>{number_in_words(route.weight, LABEL_DIGITS)}</text>'
    return svg
