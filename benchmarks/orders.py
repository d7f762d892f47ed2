"""Print the table of docs/orders.md: posreal's orders beside the published ones.

Run it as `.venv/bin/python benchmarks/orders.py`. It takes under a minute.
"""

import time
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from posreal import System, realize

Coefficients = Sequence[float | Fraction]


class Case(NamedTuple):
    name: str
    system: System
    published: str  # the order, in words
    method: str | None = None  # None: the best of all


def discrete(num: Coefficients, den: Coefficients) -> System:
    return System(num=num, den=den, domain="z")


def continuous(num: Coefficients, den: Coefficients) -> System:
    return System(num=num, den=den, domain="s")


def forced_order(N: int) -> System:
    """1 / (z - 1) + p / (z - 0.4) + q / (z - 0.2), with p = -4 (5/2)^(N-2) and q = 3 5^(N-2)."""
    p = -4 * Fraction(5, 2) ** (N - 2)
    q = 3 * Fraction(5) ** (N - 2)
    num = [1 + p + q, -(3 + 6 * p + 7 * q) / 5, (2 + 5 * p + 10 * q) / 25]
    return discrete(num, [1, -1.6, 0.68, -0.08])


def ways_to_make_change(*coins: int) -> System:
    """The product of 1 / (1 - z^-coin). Sample n of its impulse response counts the ways to pay n."""
    a = np.array([1])
    for coin in coins:
        factor = np.zeros(coin + 1, int)
        factor[0] = 1
        factor[coin] = -1
        a = np.convolve(a, factor)
    return System(b=[1], a=a)


def butools(frequency: float) -> System:
    """Poles at -1 and -3 +- j `frequency`."""
    A = [[-1, 0, 0], [0, -3, frequency], [0, -frequency, -3]]
    return System(A=A, B=[1, 3 - frequency, 3 + frequency], C=[0.2, 0.3, 0.5], domain="s")


EXAMPLE_1 = discrete(
    [1.3331328522, -0.8252738406, 0.7288741034, -0.514607015], [1, -1.69055619, 1.4924468, -1.19109893, 0.38920832]
)
GAUSSIAN = System(b=[0.026183193318102205], a=[1, -2.225551385715292, 1.690706246564669, -0.43897166753127476])

CASES = [
    Case("Czaja, Jaming and Matolcsi, example 1", EXAMPLE_1, "7; 48 by the older method"),
    *(
        Case(f"The same, example 2, N = {N}", forced_order(N), f"{N + 3} by the algorithm; {N} by a special form")
        for N in (4, 8, 12)
    ),
    Case(
        "Kaczorek (descriptor systems), example 2, proper part",
        discrete([4.4, 1.2, 2.16], [1, -0.7, -0.1, -0.08]),
        "3",
    ),
    Case("Young and van Vliet's Gaussian, sigma 5", GAUSSIAN, "none"),
    Case("The same in the Markov form", GAUSSIAN, "none", method="markov"),
    Case("Ways to make change with 1, 5, 10 and 25", ways_to_make_change(1, 5, 10, 25), "none"),
    Case("Kaczorek (continuous time), example 3.1", continuous([2, 12, 26], [1, 5, 6]), "2"),
    Case("The same, example 3.2", continuous([0.2, 2.2, 8.6, 12.4, 7.8], [1, 6, 13, 12, 4]), "4"),
    Case("The same, example 4.1", continuous([0.1, 1, 4, 12], [1, 9, 25, 17]), "3"),
    Case("BuTools, poles -1 and -3 +- 0.6j", butools(0.6), "7"),
    Case("BuTools, poles -1 and -3 +- 2j", butools(2), "27"),
    Case(
        "Pulungan's thesis, section 5.1",
        continuous([672, 10752, 36960], [55, 2145, 22550, 36960]),
        "4 without feedback",
    ),
    Case("Commault and Mocanu's family, poles -1 and -2 +- 2j", continuous([8], [1, 5, 12, 8]), "none"),
    Case("Kim and Ryou's theorem 3.1, m = 6", continuous([4.2, 13.2, 18.75], [1, 5, 10.25, 6.25]), "6"),
    Case(
        "Kim and Ryou's theorem 4.1, m = 4, n = 2",
        continuous([11, 172.8, 1103, 3325.6, 4074.4], [1, 17, 120, 424, 720, 400]),
        "8",
    ),
]


def main() -> None:
    print("| Filter | Domain | Degree | Published | posreal | Lower bound | Method | CPU seconds |")
    print("|---|---|---|---|---|---|---|---|")
    for case in CASES:
        start = time.process_time()
        realization = realize(case.system, method=case.method, strict=True)
        seconds = time.process_time() - start
        fields = [
            case.name,
            case.system.domain,
            len(case.system.poles),
            case.published,
            realization.order,
            realization.lower_bound,
            f"`{realization.method}`",
            f"{seconds:.1f}",
        ]
        print("| " + " | ".join(map(str, fields)) + " |", flush=True)


if __name__ == "__main__":
    main()
