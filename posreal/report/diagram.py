"""The network as SVG: rows of cells, fed from input rails above and tapped onto output rails below."""

from __future__ import annotations

from collections import defaultdict

from .routes import Route, Routes

PER_ROW, OPEN_ROWS, MAX_CELLS = 11, 3, 264
PITCH, LEFT, RADIUS = 82, 132, 16
RAIL_GAP, DROP = 20, 74
# Beyond these counts in a row, labels would overlap; the weights then show on hovering.
MAX_LABELLED_ARCS, MAX_LABELLED_RAILS = 8, 2
ARROW = (
    '<marker id="{0}" viewBox="0 0 8 8" refX="7" refY="4" markerUnits="userSpaceOnUse" markerWidth="8" '
    'markerHeight="8" orient="auto"><path class="{0}" d="M0 0L8 4L0 8z"/></marker>'
)


def network_html(network: Routes) -> str:
    """The first rows, and any others folded away."""
    cells = _in_flow_order(network)[:MAX_CELLS]
    rows = [_Row(network, cells[k : k + PER_ROW], k == 0).svg() for k in range(0, max(len(cells), 1), PER_ROW)]
    arrows = "".join(ARROW.format(kind) for kind in ("link", "feed", "tap", "minus"))
    shown = f'<svg class="network" height="0"><defs>{arrows}</defs></svg>' + "".join(rows[:OPEN_ROWS])
    if len(rows) <= OPEN_ROWS:
        return shown
    more = f"{len(cells) - OPEN_ROWS * PER_ROW} more cells"
    return f"{shown}<details><summary>{more}</summary>{''.join(rows[OPEN_ROWS:])}</details>"


def _in_flow_order(network: Routes) -> list[str]:
    """Follow the strongest route out of each cell while it leads somewhere new, so that rings stay together."""
    onward: dict[str, list[str]] = defaultdict(list)
    for route in sorted(network.routes, key=lambda route: abs(route.weight)):
        onward[route.source].append(route.target)
    left, order = set(network.cells), []
    pending = [
        *network.cells[::-1],
        *(cell for cell in network.cells[::-1] if any(cell in onward[u] for u in network.inputs)),
    ]
    while pending:
        if (cell := pending.pop()) in left:
            left.remove(cell)
            order.append(cell)
            pending += onward[cell]
    return order


class _Row:
    def __init__(self, network: Routes, cells: list[str], first: bool) -> None:
        self._network, self._first = network, first
        self._x = {cell: LEFT + PITCH * k for k, cell in enumerate(cells)}
        self._y = RAIL_GAP * (len(network.inputs) - 1) + DROP
        self._rail = {name: RAIL_GAP * k for k, name in enumerate(network.inputs)}
        self._rail |= {name: self._y + DROP + RAIL_GAP * k for k, name in enumerate(network.outputs)}
        inner = (route for route in network.routes if route.source in self._x and route.target in self._x)
        self._arcs = sum(self._x[route.target] - self._x[route.source] not in (0, PITCH) for route in inner)

    def svg(self) -> str:
        end = max(self._x.values(), default=LEFT - PITCH) + 50
        own = [route for route in self._network.routes if self._is_stub(route)]
        used = {name: y for name, y in self._rail.items() if any(name in (r.source, r.target) for r in own)}
        parts = [f'<path class="rail" d="M40 {y}H{end}"/>' for y in used.values()]
        parts += [f'<text class="port" x="34" y="{y + 4}">{name}</text>' for name, y in used.items()]
        parts += map(self._stub, own)
        elsewhere: dict[tuple[str, str], list[str]] = defaultdict(list)
        for route in self._network.routes:
            here = [end in self._x for end in (route.source, route.target)]
            if route.source in self._rail or route.target in self._rail:
                continue
            if all(here):
                parts.append(self._link(route))
            elif any(here):
                cell, other = (route.source, route.target) if here[0] else (route.target, route.source)
                elsewhere[cell, "to" if here[0] else "from"].append(other)
        for (cell, way), others in elsewhere.items():
            names = others[0] + ("" if len(others) == 1 else f" +{len(others) - 1}")
            x, anchor = (self._x[cell] + 14, "start") if way == "to" else (self._x[cell] - 14, "end")
            parts.append(f'<text class="far" text-anchor="{anchor}" x="{x}" y="{self._y + 26}">{way} {names}</text>')
        for cell, x in self._x.items():
            parts.append(f'<circle cx="{x}" cy="{self._y}" r="{RADIUS}"/>')
            parts.append(f'<text class="cell" x="{x}" y="{self._y + 4}">{cell}</text>')
        top, bottom = min([self._y - 32, *used.values()]) - 14, max([self._y + 44, *used.values()]) + 14
        # A short network is centred, and the rows of a long one line up.
        width = LEFT + PITCH * min(len(self._network.cells), PER_ROW) + 10
        box = f'viewBox="0 {top} {width} {bottom - top}" style="max-width:{width * 1.15:.0f}px"'
        return f'<svg class="network" role="img" aria-label="Cells and routes" {box}>{"".join(parts)}</svg>'

    def _is_stub(self, route: Route) -> bool:
        on_rails = sum(end in self._rail for end in (route.source, route.target))
        return self._first if on_rails == 2 else on_rails == 1 and (route.source in self._x or route.target in self._x)

    def _stub(self, route: Route) -> str:
        """From an input rail to a cell, from a cell to an output rail, or from rail to rail."""
        feeds = route.source in self._rail
        lanes = self._network.inputs if feeds else self._network.outputs
        lane = lanes.index(route.source if feeds else route.target)
        spread = min(8, 20 / len(lanes)) * (lane - (len(lanes) - 1) / 2)
        x = (
            self._x.get(
                route.target if feeds else route.source,
                62 + 16 * (self._rail.get(route.target, 0) - self._y - DROP) / RAIL_GAP,
            )
            + spread
        )
        top, bottom = self._rail.get(route.source, self._y + RADIUS), self._rail.get(route.target, self._y - RADIUS)
        kind = "minus" if route.weight < 0 else "tap" if route.target in self._rail else "feed"
        y = self._rail[route.source] + 14 if feeds else self._rail[route.target] - 7
        labelled = len(lanes) <= MAX_LABELLED_RAILS and (
            len(self._rail) == 2 or route.source in self._x or route.target in self._x
        )
        dot = f'<circle class="joint" cx="{x:g}" cy="{top}" r="2.5"/>' * feeds
        return dot + _path(route, kind, f"M{x:g} {top}V{bottom}", (x + 6, y, "start") if labelled else None)

    def _link(self, route: Route) -> str:
        start, end, y = self._x[route.source], self._x[route.target], self._y
        if start == end:
            loop = f"M{start + 14} {y - 8}C{start + 44} {y - 26} {start + 18} {y - 50} {start + 8} {y - 14}"
            return _path(route, "link", loop, (start + 27, y - 31, "start"))
        if end - start == PITCH:
            return _path(route, "link", f"M{start + RADIUS} {y}H{end - RADIUS}", ((start + end) / 2, y + 14, "middle"))
        side, depth = (1 if end > start else -1), min(42 + 4 * abs(end - start) / PITCH, 58)
        start, end = start + 10 * side, end - 10 * side
        arc = f"M{start} {y + 12}C{start + 14 * side} {y + depth:g} {end - 14 * side} {y + depth:g} {end} {y + 12}"
        middle = (start + end) / 2 + PITCH / 2 * (abs(self._x[route.target] - self._x[route.source]) // PITCH % 2 == 0)
        return _path(
            route, "link", arc, (middle, y + 0.75 * depth + 6, "middle") if self._arcs <= MAX_LABELLED_ARCS else None
        )


def _path(route: Route, kind: str, shape: str, label: tuple[float, float, str] | None) -> str:
    title = f"{route.source} to {route.target}: {route.weight:.9g}"
    classes = f"route {kind}" + " once" * route.at_once
    path = f'<path class="{classes}" marker-end="url(#{kind})" d="{shape}"><title>{title}</title></path>'
    if label is None:
        return path
    return path + '<text class="weight" x="{:g}" y="{:g}" text-anchor="{}">{:.4g}</text>'.format(*label, route.weight)
