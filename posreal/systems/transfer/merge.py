"""Undo what rounding does to a repeated pole, which it splits into a cluster, often with complex pairs.

Throughout, `targets` gives each distinct pole the place that it is to move to. Poles with one target have merged.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from flint import acb

from posreal.base.arrays import Array, Complexes, Floats

from .balls import roots
from .factors import with_roots
from .matrix import Transfer

# A cluster that is this many times nearer to itself than to any other pole looks like a split pole.
TIGHT = 3.0
# Fitting every pole anew is too slow for more distinct poles than this.
MAX_REFITTED = 64
FIT_STEPS = 2

EVERY_POINT = slice(None)


def merge_poles(transfer: Transfer, tolerance: float) -> Transfer:
    """Replace each cluster of poles by one repeated pole, while the response moves by less than tolerance * peak.

    Returns the same object if no pole moves.
    """
    if not transfer.poles.any() or tolerance == 0:
        return transfer
    poles = _MovablePoles(transfer, tolerance)
    targets, unmerged = _merge_singly(poles)
    targets = poles.merged_together(targets, unmerged)
    new_roots = _moved_roots(transfer, poles.values, targets)
    if not new_roots:
        return transfer
    return transfer.map(lambda ratio: with_roots(ratio, new_roots))


def _merge_singly(poles: _MovablePoles) -> tuple[Complexes, list[Array]]:
    """The targets once each cluster that can has merged, and the members of the tight clusters that could not."""
    targets = poles.values
    unmerged = []
    # Widest clusters first, so that a five-fold pole is not mistaken for two pairs and a single.
    pending = [_cluster_tree(poles.values)]
    while pending:
        cluster = pending.pop()
        merged = poles.merged(targets, cluster.members)
        if merged is not None:
            targets = merged
            continue
        pending += cluster.halves
        if poles.is_tight(cluster):
            unmerged.append(cluster.members)
    return targets, unmerged


def _moved_roots(transfer: Transfer, values: Complexes, targets: Complexes) -> dict[str, list[complex | acb]]:
    """All the roots of each factor in which one moves. A root that stays keeps its full precision."""
    new_roots = {}
    start = 0
    for factor, _ in transfer.factors:
        own = slice(start, start + factor.degree())
        start = own.stop
        if (targets[own] != values[own]).any():
            moves = zip(roots(factor), values[own], targets[own], strict=True)
            new_roots[str(factor)] = [root if value == target else complex(target) for root, value, target in moves]
    return new_roots


@dataclass(frozen=True, eq=False)
class _Cluster:
    members: Array  # indices of distinct poles
    halves: tuple[_Cluster, ...] = ()  # the two clusters that it joins; none for a single pole
    width: float = 0.0  # the longest step needed to get from any member to any other


def _cluster_tree(values: Complexes) -> _Cluster:
    """The cluster of all the poles, by single linkage: the two nearest clusters join, again and again."""
    clusters = [_Cluster(np.array([k])) for k in range(len(values))]
    cluster_of = np.arange(len(values))
    for width, one_end, other_end in sorted(_spanning_tree(values)):
        halves = (clusters[cluster_of[one_end]], clusters[cluster_of[other_end]])
        members = np.concatenate([half.members for half in halves])
        cluster_of[members] = len(clusters)
        clusters.append(_Cluster(members, halves, width))
    return clusters[-1]


def _spanning_tree(values: Complexes) -> list[tuple[float, int, int]]:
    """The length and both ends of each link in the shortest tree through these points, by Prim's algorithm."""
    is_outside = np.arange(len(values)) > 0
    # For each point, the nearest one in the tree so far, and how far away that is.
    nearest = np.zeros(len(values), int)
    distance = abs(values - values[0])
    links = []
    while is_outside.any():
        joining = int(np.where(is_outside, distance, np.inf).argmin())
        links.append((float(distance[joining]), joining, int(nearest[joining])))
        is_outside[joining] = False
        distance_to_joining = abs(values - values[joining])
        nearest[distance_to_joining < distance] = joining
        distance = np.minimum(distance, distance_to_joining)
    return links


class _MovablePoles:
    """The distinct poles, and what moving them to `targets` does to the response."""

    def __init__(self, transfer: Transfer, tolerance: float) -> None:
        factors = [factor for factor, _ in transfer.factors]
        self.values = np.array([complex(root) for factor in factors for root in roots(factor)], complex)
        self.is_discrete = transfer.domain == "z"

        # The index of each pole's conjugate. A real pole is its own.
        nearest_conjugates = [abs(self.values - value.conjugate()).argmin() for value in self.values]
        self.mates = np.where(self.values.imag == 0, np.arange(len(self.values)), nearest_conjugates)

        # [entry][pole]: the multiplicity.
        factor_counts = [[ratio.count(factor) for factor in factors] for ratio in transfer.ratios]
        self.counts = np.repeat(factor_counts, [factor.degree() for factor in factors], axis=1)

        # [point][entry]: the size of the response, in units of the change that is allowed.
        self.points, response = transfer.probe
        self.sizes = abs(response).reshape(len(self.points), -1) / (tolerance * transfer.peak)

    def merged(self, targets: Complexes, members: Array) -> Complexes | None:
        """The targets with this cluster at one place, if the tolerance allows it."""
        for centre in self._centres(members):
            trial = self._moved(targets, members, centre)
            if self._allows(trial):
                return trial
        return None

    def is_tight(self, cluster: _Cluster) -> bool:
        """Whether the cluster looks like a split pole, and is worth trying in `merged_together`."""
        others = np.delete(self.values, cluster.members)
        if len(cluster.members) == 1 or len(others) == 0:
            return False
        if len(self.values) > MAX_REFITTED:
            return False
        gap = abs(self.values[cluster.members, None] - others).min()
        return bool(TIGHT * cluster.width < gap)

    def merged_together(self, targets: Complexes, clusters: list[Array]) -> Complexes:
        """Close clusters push each other's centres aside, so they merge only together and with all poles fitted.

        The largest clusters are left out one by one until the rest merge. If none do, the targets stay as they are.
        """
        smallest_first = sorted(clusters, key=len, reverse=True)[::-1]
        for count in range(len(clusters), 0, -1):
            trial = targets
            # A cluster that encloses another comes later, and so overrides it.
            for members in smallest_first[:count]:
                centres = self._centres(members)
                if centres:
                    trial = self._moved(trial, members, centres[-1])
            for weights in (self._coefficient_weights(), self.sizes):
                fitted = trial
                for _ in range(FIT_STEPS):
                    fitted = self._fit_step(fitted, weights)
                if self._allows(fitted):
                    return fitted
        return targets

    def _centres(self, members: Array) -> list[complex]:
        """The places at which a cluster could merge, the simplest first."""
        cluster = self.values[members]
        has_several = len(members) > 1
        mean = complex(np.average(cluster, weights=self.counts[:, members].sum(axis=0)))
        is_symmetric = np.array_equal(np.sort(cluster), np.sort(cluster.conj()))
        if not is_symmetric:
            # A cluster below the real axis follows its mirror image.
            return [mean] if has_several and cluster.imag.min() > 0 else []
        if self.is_discrete and (cluster == 0).any():
            # A delay is exact, and stays one.
            return [0j] if has_several else []
        centres = []
        if self.is_discrete:
            centres.append(0j)
        if has_several:
            centres.append(complex(mean.real))
        return centres

    def _moved(self, targets: Complexes, members: Array, centre: complex) -> Complexes:
        targets = targets.copy()
        targets[self.mates[members]] = centre.conjugate()
        targets[members] = centre
        return targets

    def _log_change(self, targets: Complexes, chosen: slice) -> Complexes:
        """[point][entry]: the logarithm of the new response over the old, at the chosen points."""
        moves = targets != self.values
        points = self.points[chosen, None]
        with np.errstate(all="ignore"):
            by_pole = np.log((points - self.values[moves]) / (points - targets[moves]))
            return np.asarray(by_pole @ self.counts[:, moves].T)

    def _allows(self, targets: Complexes) -> bool:
        # Most moves already fail at the peak, which is quick to test.
        peak = int(self.sizes.max(axis=1).argmax())
        return self._allows_at(targets, slice(peak, peak + 1)) and self._allows_at(targets, EVERY_POINT)

    def _allows_at(self, targets: Complexes, chosen: slice) -> bool:
        with np.errstate(all="ignore"):
            relative_change = abs(np.expm1(self._log_change(targets, chosen)))
            return bool((self.sizes[chosen] * relative_change).max() < 1)

    def _coefficient_weights(self) -> Floats:
        """A fit with these changes the denominator's coefficients least, and so finds the poles before rounding."""
        points = self.points[:, None]
        # How much of each factor z - pole is left after its two terms cancel.
        shares = abs(points - self.values) / (abs(points) + abs(self.values))
        return np.asarray(np.exp(np.log(shares) @ self.counts.T))

    def _fit_step(self, targets: Complexes, weights: Array) -> Complexes:
        """One Gauss-Newton step on the distinct targets, to undo the change in the response. Poles at 0 stay there."""
        centres, centre_of = np.unique(targets, return_inverse=True)
        is_free = centres != 0
        belongs = centre_of[:, None] == np.arange(len(centres))
        counts = (self.counts @ belongs) * is_free

        # One equation for each point and entry: slopes @ steps = wanted.
        slopes = weights[:, :, None] * counts / (self.points[:, None, None] - centres)
        slopes = slopes.reshape(-1, len(centres))
        wanted = -(weights * self._log_change(targets, EVERY_POINT)).ravel()
        if not (np.isfinite(slopes).all() and np.isfinite(wanted).all()):
            return targets

        # The lower half of the contour gives the conjugate equations, which keep conjugate centres conjugate.
        mirror = np.zeros(len(centres), int)
        mirror[centre_of] = centre_of[self.mates]
        all_slopes = np.vstack([slopes, slopes[:, mirror].conj()])
        all_wanted = np.r_[wanted, wanted.conj()]
        steps = np.linalg.lstsq(all_slopes, all_wanted)[0]
        symmetric_steps = (steps + steps[mirror].conj()) / 2
        return np.asarray((centres + symmetric_steps * is_free)[centre_of])
