"""The five ways to write a filter down: what each must hold, and the exact transfer matrix that it means."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from flint import fmpq_mat, fmpq_poly

from posreal.base.errors import InputError, NotFoundError
from posreal.base.exact import ExactComplex, complex_number, number, polynomial, rational
from posreal.base.matrices import ExactMatrix, is_list, read_matrix

from .transfer import Ratio

MAX_TAPS = 65536
MAX_DEGREE = 2048
MAX_PORTS = 64
MAX_EXACT_STATES = 160

Entries = tuple[tuple[Ratio, ...], ...]
Data = Mapping[str, Any]
Vector = tuple[Fraction, ...]


@dataclass(frozen=True)
class Form:
    title: str
    required: tuple[str, ...]
    optional: tuple[str, ...]
    always_discrete: bool
    read: Callable[[Data], Data]
    entries: Callable[[Data], Entries]


def _items(value: object, where: str, limit: int) -> list[Any]:
    items: Any = value if is_list(value) else [value]
    if len(items) > limit:
        raise InputError(f"{where} has {len(items)} entries; the limit is {limit}")
    return list(items)


def _vector(value: object, where: str, limit: int = MAX_TAPS) -> Vector:
    items = _items(value, where, limit)
    if not items:
        raise InputError(f"{where} is empty; give at least one coefficient")
    return tuple(number(item, f"{where}[{k}]") for k, item in enumerate(items))


def _denominator(value: object, where: str) -> Vector:
    den = _vector(value, where)
    used = [k for k, c in enumerate(den) if c]
    if not used:
        raise InputError(f"the denominator {where} is zero; give it a nonzero coefficient")
    if used[-1] - used[0] > MAX_DEGREE:
        raise InputError(f"{where} has {used[-1] - used[0]} nonzero poles; the limit is {MAX_DEGREE}")
    return den


def _read_ba(data: Data) -> Data:
    a = _denominator(data.get("a", [1]), "a")
    if not a[0]:
        raise InputError("a[0] is 0, so the output is not defined; write an improper filter as num, den and domain")
    return {"b": _vector(data["b"], "b"), "a": a}


def _ba_entries(data: Data) -> Entries:
    b, a = data["b"], data["a"]
    padding = len(a) - len(b)
    return ((Ratio(polynomial(b).left_shift(max(padding, 0)), polynomial(a).left_shift(max(-padding, 0))),),)


def _read_sos(data: Data) -> Data:
    rows = _items(data["sos"], "sos", MAX_DEGREE // 2)
    if not rows:
        raise InputError("sos is empty; give at least one section")
    sections = tuple(_vector(row, f"sos[{k}]") for k, row in enumerate(rows if is_list(rows[0]) else [rows]))
    for k, section in enumerate(sections):
        if len(section) != 6:
            raise InputError(f"sos[{k}] has {len(section)} numbers; a section is b0 b1 b2 a0 a1 a2")
        if not section[3]:
            raise InputError(f"sos[{k}] has a0 = 0, so its denominator defines no output; a0 is usually 1")
    return {"sos": sections}


def _sos_entries(data: Data) -> Entries:
    num = math.prod(polynomial(section[:3]) for section in data["sos"])
    return ((Ratio(num, math.prod(polynomial(section[3:]) for section in data["sos"])),),)


def _grid(value: Any, where: str, read: Callable[[object, str], Vector]) -> tuple[tuple[Vector, ...], ...]:
    if not (is_list(value) and len(value) and is_list(value[0])):
        return ((read(value, where),),)
    rows = [_items(row, f"{where}[{i}]", MAX_PORTS) for i, row in enumerate(_items(value, where, MAX_PORTS))]
    if not all(row and len(row) == len(rows[0]) and all(map(is_list, row)) for row in rows):
        raise InputError(f"{where} is ragged or wrongly nested; a transfer matrix is [output][input][coefficient]")
    return tuple(tuple(read(item, f"{where}[{i}][{j}]") for j, item in enumerate(row)) for i, row in enumerate(rows))


def _read_tf(data: Data) -> Data:
    num, den = _grid(data["num"], "num", _vector), _grid(data["den"], "den", _denominator)
    shapes = [f"{len(grid)} x {len(grid[0])}" for grid in (num, den)]
    if shapes[1] == "1 x 1":
        den = (den[0] * len(num[0]),) * len(num)
    elif shapes[0] != shapes[1]:
        raise InputError(f"num is {shapes[0]} and den is {shapes[1]}; give one den for each num, or one for all")
    return {"num": num, "den": den}


def _tf_entries(data: Data) -> Entries:
    return tuple(
        tuple(Ratio(polynomial(num), polynomial(den)) for num, den in zip(nums, dens, strict=True))
        for nums, dens in zip(data["num"], data["den"], strict=True)
    )


def _roots(value: object, where: str) -> tuple[ExactComplex, ...]:
    found = [complex_number(item, f"{where}[{k}]") for k, item in enumerate(_items(value, where, MAX_DEGREE))]
    lonely = list((Counter(found) - Counter((re, -im) for re, im in found)).elements())
    # Design tools leave conjugates, and real roots, a rounding error apart.
    while lonely:
        root = lonely.pop()
        point = complex(*root)
        mate = min([root, *lonely], key=lambda other: abs(complex(*other).conjugate() - point))
        if abs(complex(*mate).conjugate() - point) > 1e-14 * abs(point):
            raise InputError(f"{where} holds {point:.10g} without its conjugate; add {point.conjugate():.10g}")
        if mate is root:
            found[found.index(root)] = (root[0], Fraction(0))
        else:
            lonely.remove(mate)
            kept, replaced = (root, mate) if root[1] > 0 else (mate, root)
            found[found.index(replaced)] = (kept[0], -kept[1])
    return tuple(found)


def _read_zpk(data: Data) -> Data:
    zeros, poles = _roots(data.get("zeros", []), "zeros"), _roots(data["poles"], "poles")
    return {"zeros": zeros, "poles": poles, "gain": number(data["gain"], "gain")}


def _zpk_entries(data: Data) -> Entries:
    def product(roots: tuple[ExactComplex, ...]) -> Any:
        factors = (polynomial([1, -2 * re, re * re + im * im] if im else [1, -re]) for re, im in roots if im >= 0)
        return math.prod(factors, start=fmpq_poly([1]))

    return ((Ratio(product(data["zeros"]) * rational(data["gain"]), product(data["poles"])),),)


def _read_ss(data: Data) -> Data:
    A = read_matrix(data["A"], "A")
    n = A.shape[0]
    if A.shape != (n, n):
        raise InputError(f"A is {A.size_text}; it must be square")
    B, C = read_matrix(data["B"], "B", rows=n), read_matrix(data["C"], "C", columns=n)
    D = read_matrix(data.get("D", 0), "D", rows=None if n == 0 else C.shape[0])
    shape = (C.shape[0], B.shape[1]) if n else D.shape
    if n == 0:
        B, C = ExactMatrix((0, shape[1]), ()), ExactMatrix((shape[0], 0), ())
    if B.shape[0] != n:
        raise InputError(f"B is {B.size_text}; it needs one row for each of the {n} states of A")
    if C.shape[1] != n:
        raise InputError(f"C is {C.size_text}; it needs one column for each of the {n} states of A")
    if not 0 < min(shape) <= max(shape) <= MAX_PORTS:
        raise InputError(f"there are {shape[1]} inputs and {shape[0]} outputs; each must be from 1 to {MAX_PORTS}")
    if D.shape == (1, 1) and not D.entries:
        D = ExactMatrix(shape, ())
    if D.shape != shape:
        raise InputError(f"D is {D.size_text}; B and C make it {shape[0]} x {shape[1]}")
    matrices = {"A": A, "B": B, "C": C, "D": D}
    if data.get("E") is not None and (E := read_matrix(data["E"], "E")).shape != (0, 0):
        if E.shape != A.shape:
            raise InputError(f"E is {E.size_text}; it must be {A.size_text}, like A")
        if E.entries != tuple((k, k, Fraction(1)) for k in range(n)):
            matrices["E"] = E
    return matrices


def _ss_entries(data: Data) -> Entries:
    n = data["A"].shape[0]
    if n > MAX_EXACT_STATES:
        raise NotFoundError(
            f"the state space has {n} states; above {MAX_EXACT_STATES} it must be nonnegative and is used as it stands"
        )
    A, B, C, D = (_flint(data[name]) for name in "ABCD")
    # Expand in w, as C (I - w M)^-1 B: w is 1/z, or for a descriptor form the distance from a regular point.
    shift = None
    if "E" in data:
        E = _flint(data["E"])
        shift = next((k for k in range(n + 1) if (E * k - A).det()), None)
        if shift is None:
            raise InputError("det(zE - A) is zero for every z, so these matrices define no filter; check E and A")
        A, B = (E * shift - A).solve(E), (E * shift - A).solve(B)
    den = A.charpoly()
    markov = []
    for _ in range(n):
        markov.append(C * B)
        B = A * B
    reversed_den = fmpq_poly(den.coeffs()[::-1])

    def entry(i: int, j: int) -> Ratio:
        num = (fmpq_poly([m[i, j] for m in markov]) * reversed_den).truncate(n)
        if shift is None:
            return Ratio(fmpq_poly([num[k] for k in reversed(range(n))]) + den * D[i, j], den)
        w = fmpq_poly([shift, -1])
        return Ratio((num + reversed_den * D[i, j])(w), reversed_den(w))

    return tuple(tuple(entry(i, j) for j in range(D.ncols())) for i in range(D.nrows()))


def _flint(matrix: ExactMatrix) -> Any:
    result = fmpq_mat(*matrix.shape)
    for i, j, value in matrix.entries:
        result[i, j] = rational(value)
    return result


FORMS = {
    "ba": Form("b and a, in powers of z^-1", ("b",), ("a",), True, _read_ba, _ba_entries),
    "sos": Form("second-order sections", ("sos",), (), True, _read_sos, _sos_entries),
    "tf": Form("num and den, in descending powers", ("num", "den"), (), False, _read_tf, _tf_entries),
    "zpk": Form("zeros, poles and gain", ("poles", "gain"), ("zeros",), False, _read_zpk, _zpk_entries),
    "ss": Form("state space", ("A", "B", "C"), ("D", "E"), False, _read_ss, _ss_entries),
}
