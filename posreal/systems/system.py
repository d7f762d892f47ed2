"""The filter that the user asked for, held exactly and in the form it came in."""

from __future__ import annotations

import difflib
from collections.abc import Mapping
from fractions import Fraction
from functools import cached_property
from types import MappingProxyType
from typing import Any

import numpy as np

from posreal.base.arrays import Complexes, Floats
from posreal.base.errors import InputError
from posreal.base.exact import number, to_json
from posreal.base.matrices import ExactMatrix

from .notations import FORMS, MAX_EXACT_STATES
from .state_space import StateSpace
from .transfer import Domain, Transfer, contour, is_stable

FORMAT, VERSION = "posreal.filter", 1
REMARK_KEYS = ("comment", "description", "note", "notes", "source", "title")


class System:
    """A linear time-invariant filter. The arguments are the keys of a filter file.

    ======================================  ===========================================================
    ``b``, ``a``                            Powers of z^-1, as `scipy.signal.lfilter`
    ``sos``                                 Rows ``b0 b1 b2 a0 a1 a2``
    ``num``, ``den``, ``domain``            Descending powers of z or s; ``[output][input]`` for a matrix
    ``zeros``, ``poles``, ``gain``, domain  gain * prod(z - zero) / prod(z - pole)
    ``A``, ``B``, ``C``, ``D``, ``domain``  State space, with ``E`` for a descriptor system
    ======================================  ===========================================================

    A float means its shortest decimal; strings, `Decimal` and `Fraction` are taken exactly.

    >>> System(b=[0.5], a=[1, -0.5]).impulse(3).ravel().tolist()
    [0.5, 0.25, 0.125]
    """

    def __init__(self, *, domain: str | None = None, name: str | None = None, fs: Any = None, **keys: Any) -> None:
        self._form = _form_of(keys)
        if name is not None and not isinstance(name, str):
            raise InputError(f"name must be text, not {name!r:.40}")
        self._name = name
        self._fs = None if fs is None else number(fs, "fs")
        if self._fs is not None and self._fs <= 0:
            raise InputError(f"fs is {float(self._fs):g}; a sample rate must be above 0")
        self._domain = _domain_of(self._form, domain)
        self._data = MappingProxyType(dict(FORMS[self._form].read(keys)))

    @classmethod
    def from_dict(cls, content: Mapping[str, Any]) -> System:
        """From the content of a filter file."""
        keys = {str(key): value for key, value in content.items() if key not in REMARK_KEYS}
        if (kind := keys.pop("format", FORMAT)) != FORMAT:
            raise InputError(f"this is a {kind!r:.40} file, not a filter")
        if (version := keys.pop("version", VERSION)) != VERSION:
            raise InputError(f"the filter file has version {version!r:.20}; this posreal reads {VERSION}. Upgrade it")
        _form_of({key: None for key in keys if key not in ("domain", "name", "fs")})
        return cls(**keys)

    def to_dict(self) -> dict[str, Any]:
        """The content of a filter file that reads back as exactly this system."""
        data = {key: _plain(value) for key, value in self._data.items()}
        if self._form == "tf" and self.shape == (1, 1):
            data = {key: value[0][0] for key, value in data.items()}
        labels = {"name": self._name, "fs": None if self._fs is None else to_json(self._fs)}
        given = {key: value for key, value in labels.items() if value is not None}
        return {"format": FORMAT, "version": VERSION, **given, "domain": self._domain, **data}

    def __repr__(self) -> str:
        return f"<System {self._name or ''!r}: {FORMS[self._form].title}, domain {self._domain}>"

    @property
    def form(self) -> str:
        """One of "ba", "sos", "tf", "zpk" and "ss"."""
        return self._form

    @property
    def domain(self) -> Domain:
        return self._domain

    @property
    def name(self) -> str | None:
        return self._name

    @property
    def fs(self) -> float | None:
        return None if self._fs is None else float(self._fs)

    @property
    def shape(self) -> tuple[int, int]:
        """(outputs, inputs)"""
        return tuple(self._data["D"].shape) if self._form == "ss" else self.transfer.shape

    @cached_property
    def poles(self) -> Complexes:
        """After exact cancellation, each as often as its multiplicity in the least common denominator."""
        if self.large_network is None:
            return self.transfer.poles
        return self.large_network.eigenvalues()

    @property
    def stable(self) -> bool:
        return is_stable(self.poles, self._domain)

    @property
    def advance(self) -> int:
        """The degree of the polynomial part; 0 for a proper filter."""
        return 0 if self._form == "ss" and "E" not in self._data else self.transfer.advance

    def response(self, points: Any) -> Complexes:
        """The transfer matrix at the given values of z or s: [point][output][input]."""
        return (self.large_network or self.transfer).response(np.atleast_1d(np.asarray(points, complex)))

    def impulse(self, length: int) -> Floats:
        """[sample][output][input] of a discrete filter. An improper one is delayed by `advance` samples."""
        if self._domain == "s":
            raise InputError("a continuous filter has no samples; discretize it first")
        return (self.large_network or self.transfer.delayed(self.advance)).impulse(length)

    # The members below serve posreal's own modules and are not part of the public interface.

    @cached_property
    def transfer(self) -> Transfer:
        return Transfer(self._domain, FORMS[self._form].entries(self._data))

    @cached_property
    def network(self) -> StateSpace | None:
        """The matrices in doubles, if the filter came as a state space."""
        return StateSpace(**{k: matrix.to_sparse() for k, matrix in self._data.items()}) if self._form == "ss" else None

    @property
    def large_network(self) -> StateSpace | None:
        """`network`, if it is too large for exact arithmetic and so stands in for `transfer`."""
        network = self.network
        return network if network and network.E is None and network.order > MAX_EXACT_STATES else None

    @cached_property
    def probe(self) -> tuple[Complexes, Complexes]:
        """The points at which realizations are compared with this filter, and its response there."""
        points = contour(self.poles, self._domain)
        return points, self.response(points)


def delayed(system: System, samples: int) -> System:
    """z^-samples times a discrete filter, exactly."""

    def descending(poly: Any) -> list[Fraction]:
        return [Fraction(int(c.p), int(c.q)) for c in poly.coeffs()[::-1]] or [Fraction(0)]

    entries = system.transfer.delayed(samples).entries
    num = [[descending(ratio.num) for ratio in row] for row in entries]
    return System(num=num, den=[[descending(ratio.den) for ratio in row] for row in entries], domain="z")


def _form_of(keys: Mapping[str, Any]) -> str:
    owner = {key: name for name, form in FORMS.items() for key in form.required + form.optional}
    for key in keys:
        if key not in owner:
            close = difflib.get_close_matches(key.lower(), [*owner, "domain", "name", "fs"], n=1, cutoff=0.6)
            raise InputError(f"unknown key {key!r:.40}; " + (f"did you mean {close[0]!r}?" if close else "remove it"))
    names = list(dict.fromkeys(owner[key] for key in keys))
    if not names:
        raise InputError("no filter is given; give b and a, sos, num and den, zeros, poles and gain, or A, B, C and D")
    if len(names) > 1:
        raise InputError(f"the keys {', '.join(keys)} mix several forms of a filter; keep one form")
    form = FORMS[names[0]]
    if missing := [key for key in form.required if key not in keys]:
        raise InputError(f"{' and '.join(missing)} missing; this form needs {', '.join(form.required)}")
    return names[0]


def _domain_of(form: str, domain: object) -> Domain:
    if domain == "z" or (domain is None and FORMS[form].always_discrete):
        return "z"
    if domain is None:
        raise InputError(
            'the domain is missing: add "domain": "z" for discrete time or "s" for continuous time, or pass --domain'
        )
    if domain != "s":
        raise InputError(f'domain must be "z" or "s", not {domain!r:.40}')
    if FORMS[form].always_discrete:
        raise InputError(f"{FORMS[form].title} describe a discrete filter; write a continuous one as num and den")
    return "s"


def _plain(value: Any) -> Any:
    if isinstance(value, ExactMatrix):
        return value.to_json()
    return to_json(value) if isinstance(value, Fraction) else [_plain(item) for item in value]
