"""Small tunable cores of each kind, with a filter between the two that each is built for."""

from functools import cache

import numpy as np
from scipy import signal

import posreal
import posreal_hdl


def smoothers(time_constant, order=2, gain=1):
    a = (np.poly1d([time_constant, 1 - time_constant]) ** order).coeffs
    return {"b": [gain], "a": a.astype(float).tolist()}


def designed(method, order, cutoff):
    b, a = method(order, cutoff)
    return {"b": b.tolist(), "a": a.tolist()}


def fir(cutoff, taps=9):
    return {"b": signal.firwin(taps, cutoff).tolist(), "a": [1]}


def means(*lengths):
    taps = np.convolve(*map(np.ones, lengths)) if lengths[1:] else np.ones(lengths[0])
    return {"b": taps.tolist(), "a": [float(taps.sum())]}


# The two filters that the core is built for, and one between them.
KINDS = {
    "smoother": (smoothers(2), smoothers(40), smoothers(7)),
    "gains": (smoothers(2, 1, 3), smoothers(20, 1, 0.5), smoothers(5, 1, 2)),
    "butterworth": tuple(designed(signal.butter, 2, cutoff) for cutoff in (0.3, 0.03, 0.11)),
    "bessel": tuple(designed(signal.bessel, 3, cutoff) for cutoff in (0.3, 0.03, 0.11)),
    "fir": (fir(0.6), fir(0.1), fir(0.3, taps=7)),
    "mean": (means(30), means(1), means(7)),
    "trapezoid": (means(4, 2), means(14, 7), means(9, 5)),
}


@cache
def core_of(kind, input="s8", **options):
    return posreal.build(*KINDS[kind][:2], input=input, tunable=True, **options)


def folder_of_core(folder, kind, **options):
    posreal_hdl.export(core_of(kind, **options), folder, name="core")
    return folder
