"""The filter that the user asked for, held exactly and in the form it came in."""

from __future__ import annotations

import difflib
from collections.abc import Collection, Iterator, Mapping
from fractions import Fraction
from functools import cached_property
from types import MappingProxyType
from typing import Any

import numpy as np

from posreal.base.arrays import Complexes, Floats
from posreal.base.errors import InputError
from posreal.base.exact import number, polynomial_product, to_json
from posreal.base.matrices import ExactMatrix

from .notations import FORMS, MAX_EXACT_STATES, Entries, Factored
from .state_space import StateSpace
from .transfer import Domain, Ratio, Transfer, contour, is_stable

FORMAT = "posreal.filter"
VERSION = 1
LABEL_KEYS = ("domain", "name", "fs")
# A filter file may have these for its human readers.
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

    >>> from posreal import System
    >>> System(b=[0.5], a=[1, -0.5]).impulse(3).ravel().tolist()
    [0.5, 0.25, 0.125]
    """

    def __init__(self, *, domain: str | None = None, name: str | None = None, fs: Any = None, **keys: Any) -> None:
        self._form = _form_of(keys)
        if name is not None and not isinstance(name, str):
            raise InputError(f"name must be text, not {name!r:.40}")
        self._name = name
        self._fs = None if fs is None else sample_rate(fs)
        self._domain = _domain_of(self._form, domain)
        self._data = MappingProxyType(dict(FORMS[self._form].read(keys)))

    @classmethod
    def from_dict(cls, content: Mapping[str, Any]) -> System:
        """From the content of a filter file.

        >>> from posreal import System
        >>> System.from_dict({"b": [0.5], "a": [1, -0.5], "name": "smoother"}).name
        'smoother'
        """
        keys = {str(key): value for key, value in content.items() if key not in REMARK_KEYS}
        kind = keys.pop("format", FORMAT)
        if kind != FORMAT:
            raise InputError(f"this is a {kind!r:.40} file, not a filter")
        version = keys.pop("version", VERSION)
        if version != VERSION:
            raise InputError(f"the filter file has version {version!r:.20}; this posreal reads {VERSION}. Upgrade it")
        # Checked before the call, in which a key such as "self" would be a TypeError.
        _form_of([key for key in keys if key not in LABEL_KEYS])
        return cls(**keys)

    def to_dict(self) -> dict[str, Any]:
        """The content of a filter file that reads back as exactly this system.

        >>> from posreal import System
        >>> System(b=[0.5], a=[1, -0.5]).to_dict()
        {'format': 'posreal.filter', 'version': 1, 'domain': 'z', 'b': [0.5], 'a': [1.0, -0.5]}
        """
        content: dict[str, Any] = {"format": FORMAT, "version": VERSION}
        if self._name is not None:
            content["name"] = self._name
        if self._fs is not None:
            content["fs"] = to_json(self._fs)
        content["domain"] = self._domain
        data = {key: _as_json(value) for key, value in self._data.items()}
        if self._form == "tf" and self.shape == (1, 1):
            data = {key: matrix[0][0] for key, matrix in data.items()}
        return content | data

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickled as its file, since FLINT's polynomials in what it has worked out cannot be."""
        return System.from_dict, (self.to_dict(),), {"notes": self.notes}

    def __repr__(self) -> str:
        return f"<System {self._name or ''!r}: {FORMS[self._form].title}, domain {self._domain}>"

    @property
    def form(self) -> str:
        """The form that the filter came in: one of "ba", "sos", "tf", "zpk" and "ss"."""
        return self._form

    @property
    def domain(self) -> Domain:
        """Either "z" for discrete time or "s" for continuous time."""
        return self._domain

    @property
    def name(self) -> str | None:
        """The name that the filter was given, if any."""
        return self._name

    @property
    def fs(self) -> float | None:
        """The sample rate in Hz, if one was given."""
        return None if self._fs is None else float(self._fs)

    @property
    def shape(self) -> tuple[int, int]:
        """The number of outputs and the number of inputs."""
        if self._form == "ss":
            return tuple(self._data["D"].shape)
        return self.transfer.shape

    @cached_property
    def poles(self) -> Complexes:
        """After exact cancellation, each as often as its multiplicity in the least common denominator."""
        if self.large_network is None:
            return self.transfer.poles
        return self.large_network.eigenvalues()

    @property
    def stable(self) -> bool:
        """Whether every pole lies inside the unit circle or, in the s domain, left of the imaginary axis."""
        if self.large_network is None:
            return self.transfer.stable
        return is_stable(self.poles, self._domain)

    @property
    def advance(self) -> int:
        """The degree of the polynomial part; 0 for a proper filter."""
        if self._form == "ss" and "E" not in self._data:
            return 0
        return self.transfer.advance

    def response(self, points: Any) -> Complexes:
        """The transfer matrix at the given values of z or s: [point][output][input].

        >>> from posreal import System
        >>> System(b=[0.5], a=[1, -0.5]).response([1, -1]).real.round(3).ravel().tolist()
        [1.0, 0.333]
        """
        points = np.atleast_1d(np.asarray(points, complex))
        if self.large_network is not None:
            return self.large_network.response(points)
        return self.transfer.response(points)

    def impulse(self, length: int) -> Floats:
        """[sample][output][input] of a discrete filter. An improper one is delayed by `advance` samples.

        >>> from posreal import System
        >>> System(b=[1, 2, 1]).impulse(4).ravel().tolist()
        [1.0, 2.0, 1.0, 0.0]
        """
        if self._domain == "s":
            raise InputError("a continuous filter has no samples; discretize it first")
        if self.large_network is not None:
            return self.large_network.impulse(length)
        return self.transfer.delayed(self.advance).impulse(length)

    # The members below serve posreal's own modules and are not part of the public interface.

    # Sentences for the user on how this filter differs from the one that was typed. `as_meant` sets them.
    notes: tuple[str, ...] = ()

    @property
    def labels(self) -> dict[str, Any]:
        """The keywords that give another `System` the same domain, name and rate."""
        return {"domain": self._domain, "name": self._name, "fs": self._fs}

    @property
    def is_multiplied_out(self) -> bool:
        """Whether the filter came as the coefficients of whole polynomials."""
        return self._form in ("ba", "tf")

    def numbers(self) -> Iterator[Fraction]:
        """Every number that was given, other than 0."""
        return _nonzero_numbers(tuple(self._data.values()))

    @cached_property
    def factored(self) -> Entries:
        """The transfer matrix before anything is multiplied out or cancelled."""
        return FORMS[self._form].entries(self._data)

    @cached_property
    def transfer(self) -> Transfer:
        """The exact transfer matrix."""
        return Transfer(self._domain, tuple(tuple(map(_multiplied_out, row)) for row in self.factored))

    @cached_property
    def network(self) -> StateSpace | None:
        """The matrices in doubles, if the filter came as a state space."""
        if self._form != "ss":
            return None
        space = StateSpace(**{name: matrix.to_sparse() for name, matrix in self._data.items()})
        if self._domain == "s" or space.E is not None:
            return space
        kept = {row: value for row, column, value in self._data["A"].entries if row == column}
        return space.with_leaks(np.array([float(1 - kept.get(state, 0)) for state in range(space.order)]))

    @property
    def large_network(self) -> StateSpace | None:
        """`network`, if it is too large for exact arithmetic and so stands in for `transfer`."""
        network = self.network
        if network is None or network.E is not None:
            return None
        return network if network.order > MAX_EXACT_STATES else None

    @cached_property
    def probe(self) -> tuple[Complexes, Complexes]:
        """The points at which realizations are compared with this filter, and its response there."""
        points = contour(self.poles, self._domain, stable=self.stable)
        return points, self.response(points)


def sample_rate(fs: object) -> Fraction:
    """`fs` exactly, if it is a number above 0."""
    rate = number(fs, "fs")
    if rate <= 0:
        raise InputError(f"fs is {float(rate):g}; a sample rate must be above 0")
    return rate


def as_fraction(value: Any) -> Fraction:
    """A FLINT rational as `System` takes it."""
    return Fraction(int(value.p), int(value.q))


def descending_coefficients(polynomial: Any) -> list[Fraction]:
    """A FLINT polynomial as `System` takes it."""
    if polynomial == 0:
        return [Fraction(0)]
    denominator = int(polynomial.denom())
    zero = Fraction(0)
    return [Fraction(int(whole), denominator) if whole else zero for whole in reversed(polynomial.numer().coeffs())]


def delayed(system: System, samples: int) -> System:
    """z^-samples times a discrete filter, exactly."""
    return discrete_system(system.transfer.delayed(samples))


def discrete_system(transfer: Transfer) -> System:
    """The filter with exactly this transfer matrix in z."""
    entries = transfer.entries
    num = [[descending_coefficients(ratio.num) for ratio in row] for row in entries]
    den = [[descending_coefficients(ratio.den) for ratio in row] for row in entries]
    return System(num=num, den=den, domain="z")


def _form_of(keys: Collection[str]) -> str:
    """The name of the one form that has these keys."""
    form_of_key = {key: name for name, form in FORMS.items() for key in form.required + form.optional}
    for key in keys:
        if key not in form_of_key:
            raise _unknown_key(key, [*form_of_key, *LABEL_KEYS])

    names = {form_of_key[key] for key in keys}
    if not names:
        raise InputError("no filter is given; give b and a, sos, num and den, zeros, poles and gain, or A, B, C and D")
    if len(names) > 1:
        raise InputError(f"the keys {', '.join(keys)} mix several forms of a filter; keep one form")

    (name,) = names
    required = FORMS[name].required
    missing = [key for key in required if key not in keys]
    if missing:
        raise InputError(f"{' and '.join(missing)} missing; this form needs {', '.join(required)}")
    return name


def _unknown_key(key: str, known: list[str]) -> InputError:
    close = difflib.get_close_matches(key.lower(), known, n=1)
    cure = f"did you mean {close[0]!r}?" if close else "remove it"
    return InputError(f"unknown key {key!r:.40}; {cure}")


def _domain_of(form: str, domain: object) -> Domain:
    if domain == "z":
        return "z"
    if domain is None:
        if FORMS[form].always_discrete:
            return "z"
        raise InputError(
            'the domain is missing: add "domain": "z" for discrete time or "s" for continuous time, or pass --domain'
        )
    if domain != "s":
        raise InputError(f'domain must be "z" or "s", not {domain!r:.40}')
    if FORMS[form].always_discrete:
        raise InputError(f"{FORMS[form].title} describe a discrete filter; write a continuous one as num and den")
    return "s"


def _multiplied_out(entry: Factored) -> Ratio:
    return Ratio(polynomial_product(entry.num), polynomial_product(entry.den))


def _nonzero_numbers(value: Any) -> Iterator[Fraction]:
    if isinstance(value, ExactMatrix):
        yield from (entry for _, _, entry in value.entries)
    elif isinstance(value, Fraction):
        yield value
    else:
        for item in filter(None, value):
            yield from _nonzero_numbers(item)


def _as_json(value: Any) -> Any:
    if isinstance(value, ExactMatrix):
        return value.to_json()
    if isinstance(value, Fraction):
        return to_json(value)
    return [_as_json(item) for item in value]
