"""The five ways to write a filter down: what each must hold, and the exact transfer matrix that it means.

Each notation has two functions. One checks the user's keys and makes their numbers exact. The other turns the result
into the entries of the transfer matrix. `FORMS`, at the end, lists them.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from flint import fmpq_mat, fmpq_poly

from posreal.base.errors import InputError, NotFoundError
from posreal.base.exact import ExactComplex, complex_number, number, polynomial, rational
from posreal.base.matrices import ExactMatrix, is_list, read_matrix
from posreal.base.tolerances import MANY_ROUNDINGS

from .transfer.factors import rational_factor

MAX_TAPS = 400_000  # enough for 6 stages of 65,536
MAX_DEGREE = 2048  # poles at 0 aside
MAX_PORTS = 64  # inputs, and likewise outputs
MAX_EXACT_STATES = 160  # above this, a state space's exact transfer matrix takes too long to find

SECTION_LENGTH = 6  # b0 b1 b2 a0 a1 a2

Data = Mapping[str, Any]  # a filter's keys and their values
Vector = tuple[Fraction, ...]
VectorGrid = tuple[tuple[Vector, ...], ...]  # [output][input][coefficient]


@dataclass(frozen=True)
class Factored:
    """One entry of a transfer matrix: the factors above and below the line as they were given, with none cancelled."""

    num: Sequence[fmpq_poly]
    den: Sequence[fmpq_poly]


Entries = tuple[tuple[Factored, ...], ...]  # [output][input]


@dataclass(frozen=True)
class Form:
    """One notation."""

    title: str  # its name in messages
    required: tuple[str, ...]  # the keys that it must have
    optional: tuple[str, ...]
    always_discrete: bool
    read: Callable[[Data], Data]  # checks the keys' values, and makes them exact
    entries: Callable[[Data], Entries]  # the transfer matrix, from what `read` gave


def _read_list(value: object, where: str, limit: int) -> list[Any]:
    """A single value counts as a list of one."""
    items: Any = value if is_list(value) else [value]
    if len(items) > limit:
        raise InputError(f"{where} has {len(items)} entries; the limit is {limit}")
    return list(items)


def _read_vector(value: object, where: str) -> Vector:
    items = _read_list(value, where, MAX_TAPS)
    if not items:
        raise InputError(f"{where} is empty; give at least one coefficient")
    return tuple(number(item, f"{where}[{k}]") for k, item in enumerate(items))


def _read_denominator(value: object, where: str) -> Vector:
    den = _read_vector(value, where)
    nonzero_places = [k for k, coefficient in enumerate(den) if coefficient != 0]
    if not nonzero_places:
        raise InputError(f"the denominator {where} is zero; give it a nonzero coefficient")
    nonzero_poles = nonzero_places[-1] - nonzero_places[0]
    if nonzero_poles > MAX_DEGREE:
        raise InputError(f"{where} has {nonzero_poles} nonzero poles; the limit is {MAX_DEGREE}")
    return den


def _single_entry(num: Sequence[fmpq_poly], den: Sequence[fmpq_poly]) -> Entries:
    return ((Factored(num, den),),)


# b and a, in powers of z^-1


def _read_ba(data: Data) -> Data:
    a = _read_denominator(data.get("a", [1]), "a")
    if a[0] == 0:
        raise InputError("a[0] is 0, so the output is not defined; write an improper filter as num, den and domain")
    return {"b": _read_vector(data["b"], "b"), "a": a}


def _ba_entries(data: Data) -> Entries:
    # Padded to one length, b and a are also the coefficients of descending powers of z.
    length = max(len(data["b"]), len(data["a"]))
    num = polynomial(data["b"]).left_shift(length - len(data["b"]))
    den = polynomial(data["a"]).left_shift(length - len(data["a"]))
    return _single_entry([num], [den])


# Second-order sections


def _read_sos(data: Data) -> Data:
    rows = _read_list(data["sos"], "sos", MAX_DEGREE // 2)
    if not rows:
        raise InputError("sos is empty; give at least one section")
    if not is_list(rows[0]):  # one section, without the outer brackets
        rows = [rows]
    sections = tuple(_read_vector(row, f"sos[{k}]") for k, row in enumerate(rows))
    for k, section in enumerate(sections):
        if len(section) != SECTION_LENGTH:
            raise InputError(f"sos[{k}] has {len(section)} numbers; a section is b0 b1 b2 a0 a1 a2")
        a0 = section[3]
        if a0 == 0:
            raise InputError(f"sos[{k}] has a0 = 0, so its denominator defines no output; a0 is usually 1")
    return {"sos": sections}


def _sos_entries(data: Data) -> Entries:
    num = [polynomial(section[:3]) for section in data["sos"]]
    den = [polynomial(section[3:]) for section in data["sos"]]
    return _single_entry(num, den)


# num and den, in descending powers


def _read_tf(data: Data) -> Data:
    num = _read_grid(data["num"], "num", _read_vector)
    den = _read_grid(data["den"], "den", _read_denominator)
    outputs, inputs = _grid_shape(num)
    if _grid_shape(den) == (1, 1):  # one denominator for every entry
        den = (den[0] * inputs,) * outputs
    if _grid_shape(den) != (outputs, inputs):
        raise InputError(
            f"num is {outputs} x {inputs} and den is {len(den)} x {len(den[0])}; "
            "give one den for each num, or one for all"
        )
    return {"num": num, "den": den}


def _grid_shape(grid: VectorGrid) -> tuple[int, int]:
    return len(grid), len(grid[0])


def _read_grid(value: Any, where: str, read: Callable[[object, str], Vector]) -> VectorGrid:
    """Coefficients for each output and input. A flat list is those of a single entry."""
    is_filled_list = is_list(value) and len(value) > 0
    if not (is_filled_list and is_list(value[0])):
        return ((read(value, where),),)
    outputs = _read_list(value, where, MAX_PORTS)
    rows = [_read_list(row, f"{where}[{i}]", MAX_PORTS) for i, row in enumerate(outputs)]
    for row in rows:
        is_full = 0 < len(row) == len(rows[0])
        if not (is_full and all(is_list(item) for item in row)):
            raise InputError(f"{where} is ragged or wrongly nested; a transfer matrix is [output][input][coefficient]")
    grid = []
    for i, row in enumerate(rows):
        grid.append(tuple(read(item, f"{where}[{i}][{j}]") for j, item in enumerate(row)))
    return tuple(grid)


def _tf_entries(data: Data) -> Entries:
    rows = []
    for nums, dens in zip(data["num"], data["den"], strict=True):
        pairs = zip(nums, dens, strict=True)
        rows.append(tuple(Factored([polynomial(num)], [polynomial(den)]) for num, den in pairs))
    return tuple(rows)


# Zeros, poles and gain


def _read_zpk(data: Data) -> Data:
    return {
        "zeros": _read_roots(data.get("zeros", []), "zeros"),
        "poles": _read_roots(data["poles"], "poles"),
        "gain": number(data["gain"], "gain"),
    }


def _read_roots(value: object, where: str) -> tuple[ExactComplex, ...]:
    """Roots that are real or come in exact conjugate pairs. Design tools leave both a rounding error off."""
    items = _read_list(value, where, MAX_DEGREE)
    roots = [complex_number(item, f"{where}[{k}]") for k, item in enumerate(items)]
    conjugates = [_conjugate(root) for root in roots]
    unpaired = list((Counter(roots) - Counter(conjugates)).elements())
    while unpaired:
        root = unpaired.pop()
        mate = _nearest_conjugate(root, unpaired, where)
        if mate == root:
            roots[roots.index(root)] = (root[0], Fraction(0))
            continue
        unpaired.remove(mate)
        # The root above the real axis stands, and the other becomes its mirror image.
        if root[1] > 0:
            roots[roots.index(mate)] = _conjugate(root)
        else:
            roots[roots.index(root)] = _conjugate(mate)
    return tuple(roots)


def _conjugate(root: ExactComplex) -> ExactComplex:
    real, imag = root
    return real, -imag


def _nearest_conjugate(root: ExactComplex, others: list[ExactComplex], where: str) -> ExactComplex:
    """The one of `others` that is the conjugate of `root` but for rounding; `root` itself if it is all but real."""
    point = complex(*root)

    def mismatch(other: ExactComplex) -> float:
        return abs(complex(*other).conjugate() - point)

    mate = min([root, *others], key=mismatch)
    if mismatch(mate) > MANY_ROUNDINGS * abs(point):
        raise InputError(f"{where} holds {point:.10g} without its conjugate; add {point.conjugate():.10g}")
    return mate


def _zpk_entries(data: Data) -> Entries:
    num = [polynomial([data["gain"]]), *_from_roots(data["zeros"])]
    return _single_entry(num, _from_roots(data["poles"]))


def _from_roots(roots: tuple[ExactComplex, ...]) -> list[fmpq_poly]:
    return [rational_factor(rational(real), rational(imag)) for real, imag in roots]


# State space


def _read_ss(data: Data) -> Data:
    A = read_matrix(data["A"], "A")
    order = A.shape[0]
    if A.shape != (order, order):
        raise InputError(f"A is {A.size_text}; it must be square")
    B = read_matrix(data["B"], "B", rows=order)
    C = read_matrix(data["C"], "C", columns=order)
    if order == 0:
        # Empty lists have no shape, so only D can tell the numbers of inputs and outputs.
        D = read_matrix(data.get("D", 0), "D")
        B = ExactMatrix((0, D.shape[1]), ())
        C = ExactMatrix((D.shape[0], 0), ())
    else:
        D = read_matrix(data.get("D", 0), "D", rows=C.shape[0])
    if D.shape == (1, 1) and not D.entries:  # a plain 0 stands for zeros of any shape
        D = ExactMatrix((C.shape[0], B.shape[1]), ())
    _check_shapes(order, B, C, D)
    matrices = {"A": A, "B": B, "C": C, "D": D}
    E = _read_descriptor_matrix(data.get("E"), A)
    if E is not None:
        matrices["E"] = E
    return matrices


def _check_shapes(order: int, B: ExactMatrix, C: ExactMatrix, D: ExactMatrix) -> None:
    if B.shape[0] != order:
        raise InputError(f"B is {B.size_text}; it needs one row for each of the {order} states of A")
    if C.shape[1] != order:
        raise InputError(f"C is {C.size_text}; it needs one column for each of the {order} states of A")
    outputs = C.shape[0]
    inputs = B.shape[1]
    if not (1 <= inputs <= MAX_PORTS and 1 <= outputs <= MAX_PORTS):
        raise InputError(f"there are {inputs} inputs and {outputs} outputs; each must be from 1 to {MAX_PORTS}")
    if D.shape != (outputs, inputs):
        raise InputError(f"D is {D.size_text}; B and C make it {outputs} x {inputs}")


def _read_descriptor_matrix(value: object, A: ExactMatrix) -> ExactMatrix | None:
    """E; or None if it is missing, empty or the identity, which all mean an ordinary state space."""
    if value is None:
        return None
    E = read_matrix(value, "E")
    if E.shape == (0, 0):
        return None
    if E.shape != A.shape:
        raise InputError(f"E is {E.size_text}; it must be {A.size_text}, like A")
    identity = tuple((k, k, Fraction(1)) for k in range(A.shape[0]))
    return None if E.entries == identity else E


def _ss_entries(data: Data) -> Entries:
    """C (zE - A)^-1 B + D, by way of the series C (I - w M)^-1 N in another variable w.

    Without E, w is 1/z, M is A and N is B, and the series is z times the strictly proper part.
    With E, take a point z0 where P = z0 E - A is invertible. Then w is z0 - z, M is P^-1 E and N is P^-1 B.
    """
    order = data["A"].shape[0]
    if order > MAX_EXACT_STATES:
        raise NotFoundError(
            f"the state space has {order} states; "
            f"above {MAX_EXACT_STATES} it must be nonnegative and is used as it stands"
        )
    A, B, C, D = (_to_flint(data[name]) for name in "ABCD")
    if "E" in data:
        E = _to_flint(data["E"])
        point = _regular_point(E, A)
        pencil = E * point - A
        nums_in_w, den_in_w = _summed_series(pencil.solve(E), pencil.solve(B), C)
        w = fmpq_poly([point, -1])
        nums = [[num(w) for num in row] for row in nums_in_w]
        den = den_in_w(w)
    else:
        nums_in_w, den_in_w = _summed_series(A, B, C)
        nums = [[_reversed(num, order) for num in row] for row in nums_in_w]
        den = _reversed(den_in_w, order + 1)
    rows = []
    for i, row in enumerate(nums):
        rows.append(tuple(Factored([num + den * D[i, j]], [den]) for j, num in enumerate(row)))
    return tuple(rows)


def _regular_point(E: fmpq_mat, A: fmpq_mat) -> int:
    """A z at which zE - A is invertible. A determinant that is not 0 everywhere has no more roots than A has rows."""
    for point in range(A.nrows() + 1):
        if (E * point - A).det() != 0:
            return point
    raise InputError("det(zE - A) is zero for every z, so these matrices define no filter; check E and A")


def _summed_series(M: fmpq_mat, N: fmpq_mat, C: fmpq_mat) -> tuple[list[list[fmpq_poly]], fmpq_poly]:
    """C (I - w M)^-1 N, as numerators [output][input] over the denominator det(I - w M)."""
    order = M.nrows()
    den = _reversed(M.charpoly(), order + 1)
    terms = []  # C M^k N
    reached = N
    for _ in range(order):
        terms.append(C * reached)
        reached = M * reached

    def numerator(i: int, j: int) -> fmpq_poly:
        # Its degree is below the order, so that many terms of the series determine it.
        series = fmpq_poly([term[i, j] for term in terms])
        return (series * den).truncate(order)

    return [[numerator(i, j) for j in range(N.ncols())] for i in range(C.nrows())], den


def _reversed(poly: fmpq_poly, length: int) -> fmpq_poly:
    """With its first `length` coefficients in the opposite order."""
    return fmpq_poly([poly[k] for k in reversed(range(length))])


def _to_flint(matrix: ExactMatrix) -> fmpq_mat:
    result = fmpq_mat(*matrix.shape)
    for i, j, value in matrix.entries:
        result[i, j] = rational(value)
    return result


FORMS = {
    "ba": Form(
        title="b and a, in powers of z^-1",
        required=("b",),
        optional=("a",),
        always_discrete=True,
        read=_read_ba,
        entries=_ba_entries,
    ),
    "sos": Form(
        title="second-order sections",
        required=("sos",),
        optional=(),
        always_discrete=True,
        read=_read_sos,
        entries=_sos_entries,
    ),
    "tf": Form(
        title="num and den, in descending powers",
        required=("num", "den"),
        optional=(),
        always_discrete=False,
        read=_read_tf,
        entries=_tf_entries,
    ),
    "zpk": Form(
        title="zeros, poles and gain",
        required=("poles", "gain"),
        optional=("zeros",),
        always_discrete=False,
        read=_read_zpk,
        entries=_zpk_entries,
    ),
    "ss": Form(
        title="state space",
        required=("A", "B", "C"),
        optional=("D", "E"),
        always_discrete=False,
        read=_read_ss,
        entries=_ss_entries,
    ),
}
