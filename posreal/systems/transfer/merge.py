"""Undo what rounding does to a repeated pole, which it splits into a cluster, often with complex pairs."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from posreal.base.arrays import Array, Complexes, Floats

from .balls import roots
from .factors import with_roots
from .matrix import Transfer

# A cluster that is this many times nearer to itself than to any other pole looks like a split pole.
TIGHT = 3.0
MAX_REFITTED = 64


def merge_poles(transfer: Transfer, tolerance: float) -> Transfer:
    """Replace each cluster of poles by one repeated pole, while the response moves by less than tolerance * peak.

    Returns the same object if no pole moves.
    """
    if not transfer.poles.any() or not tolerance:
        return transfer
    poles = _Poles(transfer, tolerance)
    targets, doubtful = poles.values, []
    # Widest clusters first, so that a five-fold pole is not mistaken for two pairs and a single.
    pending = [_cluster_tree(poles.values)]
    while pending:
        cluster = pending.pop()
        trials = (poles.moved(targets, cluster.members, centre) for centre in poles.centres(cluster.members))
        if (merged := next(filter(poles.allows, trials), None)) is not None:
            targets = merged
        else:
            pending += cluster.parts
            doubtful += [cluster.members] * poles.is_tight(cluster)
    targets = poles.refitted(targets, doubtful)
    new, start = {}, 0
    for factor, _ in transfer.factors:
        own = slice(start, start := start + factor.degree())
        if (targets[own] != poles.values[own]).any():
            places = zip(roots(factor), poles.values[own], targets[own], strict=True)
            new[str(factor)] = [root if value == target else complex(target) for root, value, target in places]
    return transfer.map(lambda ratio: with_roots(ratio, new)) if new else transfer


@dataclass(frozen=True, eq=False)
class _Cluster:
    members: Array
    parts: tuple[_Cluster, ...] = ()
    width: float = 0.0  # the longest step needed to get from any member to any other


def _cluster_tree(values: Complexes) -> _Cluster:
    """Single linkage, from Prim's spanning tree."""
    distance, nearest = abs(values - values[0]), np.zeros(len(values), int)
    outside, links = np.arange(len(values)) > 0, []
    while outside.any():
        k = int(np.where(outside, distance, np.inf).argmin())
        links.append((float(distance[k]), k, int(nearest[k])))
        outside[k] = False
        nearest[abs(values - values[k]) < distance] = k
        distance = np.minimum(distance, abs(values - values[k]))
    clusters, labels = [_Cluster(np.array([k])) for k in range(len(values))], np.arange(len(values))
    for width, *ends in sorted(links):
        parts = tuple(clusters[labels[k]] for k in ends)
        clusters.append(_Cluster(np.concatenate([part.members for part in parts]), parts, width))
        labels[clusters[-1].members] = len(clusters) - 1
    return clusters[-1]


class _Poles:
    """The distinct poles, and what moving them to `targets` does to the response."""

    def __init__(self, transfer: Transfer, tolerance: float) -> None:
        self.values = np.array([complex(root) for factor, _ in transfer.factors for root in roots(factor)], complex)
        self.mates = np.array([abs(self.values - value.conjugate()).argmin() for value in self.values])
        self.mates = np.where(self.values.imag == 0, np.arange(len(self.values)), self.mates)
        counts = [[ratio.count(factor) for factor, _ in transfer.factors] for ratio in transfer.ratios]
        self.counts = np.repeat(counts, [factor.degree() for factor, _ in transfer.factors], axis=1)
        self.points, response = transfer.probe
        self.response = abs(response).reshape(len(self.points), -1) / (tolerance * transfer.peak)
        self.discrete = transfer.domain == "z"

    def centres(self, members: Array) -> list[complex]:
        cluster = self.values[members]
        centre = complex(np.average(cluster, weights=self.counts[:, members].sum(axis=0)))
        if np.array_equal(np.sort(cluster), np.sort(cluster.conj())):
            if self.discrete and not cluster.all():  # a delay is exact, and stays one
                return [0j] * (len(members) > 1)
            return [0j] * self.discrete + [complex(centre.real)] * (len(members) > 1)
        return [centre] * bool(len(members) > 1 and cluster.imag.min() > 0)

    def moved(self, targets: Complexes, members: Array, centre: complex) -> Complexes:
        targets = targets.copy()
        targets[self.mates[members]], targets[members] = centre.conjugate(), centre
        return targets

    def change(self, targets: Complexes, points: Any = slice(None)) -> Complexes:
        """[point][entry]: the logarithm of the new response over the old."""
        moved, at = targets != self.values, self.points[points, None]
        with np.errstate(all="ignore"):
            return np.asarray(np.log((at - self.values[moved]) / (at - targets[moved])) @ self.counts[:, moved].T)

    def allows(self, targets: Complexes) -> bool:
        # Most moves already fail at the peak, which is quick to test.
        with np.errstate(all="ignore"):
            return all(
                (self.response[points] * abs(np.expm1(self.change(targets, points)))).max() < 1
                for points in ([int(self.response.max(axis=1).argmax())], slice(None))
            )

    def is_tight(self, cluster: _Cluster) -> bool:
        others = np.delete(self.values, cluster.members)
        if not (cluster.parts and len(others) and len(self.values) <= MAX_REFITTED):
            return False
        return bool(TIGHT * cluster.width < abs(self.values[cluster.members, None] - others).min())

    def refitted(self, targets: Complexes, clusters: list[Array]) -> Complexes:
        """Close clusters push each other's centres aside, so they merge only together and with all poles fitted."""
        for first in range(len(clusters)):
            trial = targets
            # The narrowest come last in the list, and an enclosing cluster overrides them.
            for members in reversed(sorted(clusters, key=len, reverse=True)[first:]):
                for centre in self.centres(members)[-1:]:
                    trial = self.moved(trial, members, centre)
            for weights in (self._coefficient_weights(), self.response):
                if self.allows(fitted := self._fitted(self._fitted(trial, weights), weights)):
                    return fitted
        return targets

    def _coefficient_weights(self) -> Floats:
        """A fit with these changes the denominator's coefficients least, and so finds the poles before rounding."""
        at = self.points[:, None]
        return np.asarray(np.exp(np.log(abs(at - self.values) / (abs(at) + abs(self.values))) @ self.counts.T))

    def _fitted(self, targets: Complexes, weights: Array) -> Complexes:
        """One Gauss-Newton step on the distinct targets. Poles at 0 stay there."""
        centres, group = np.unique(targets, return_inverse=True)
        counts = self.counts @ (group[:, None] == np.arange(len(centres))) * (centres != 0)
        slopes = (weights[:, :, None] * counts / (self.points[:, None, None] - centres)).reshape(-1, len(centres))
        wanted = -(weights * self.change(targets)).ravel()
        if not (np.isfinite(slopes).all() and np.isfinite(wanted).all()):
            return targets
        mirror = np.zeros(len(centres), int)
        mirror[group] = group[self.mates]
        steps = np.linalg.lstsq(np.vstack([slopes, slopes[:, mirror].conj()]), np.r_[wanted, wanted.conj()])[0]
        return np.asarray((centres + (steps + steps[mirror].conj()) / 2 * (centres != 0))[group])
