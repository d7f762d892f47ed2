"""`posreal new`: a command for each function of `posreal.filters`, with the same keywords."""

from __future__ import annotations

import shlex
from pathlib import Path
from typing import Any

import click

from .console import say, show_json


def _option(name: str, metavar: str, help: str, *, required: bool = True) -> click.Option:
    """Numbers stay text, so that they are taken exactly."""
    return click.Option([name], metavar=metavar, help=help, required=required)


RATE_AS_LABEL = _option("--fs", "HZ", "The sample rate, which here is only a label.", required=False)
RATE_FOR_SECONDS = _option("--fs", "HZ", "The sample rate. With it, times are in seconds.", required=False)
RATE = _option("--fs", "HZ", "The sample rate.")
TAU_HELP = "The time constant of each stage, in samples, or in seconds with --fs."
RIPPLE = _option("--ripple", "DB", "In the passband.")
ATTENUATION = _option("--attenuation", "DB", "In the stopband.")
BANDS = [
    _option("--order", "K", "The number of poles; a band has twice as many."),
    _option("--cutoff", "F[,F]", "In Hz. A band has two."),
    click.Option(
        ["--type"], type=click.Choice(["lowpass", "highpass", "bandpass", "bandstop"]), help="[default: lowpass]"
    ),
]
RESONANCE = [_option("--frequency", "F", "In Hz."), _option("--q", "Q", "F over the width of the band at -3 dB."), RATE]
WARPING = "w = tan(pi f / fs) / tan(pi F / fs), for a low-pass"
RESONANCE_TERMS = "g = 1 / (1 + tan(pi F / (Q fs))), c = cos(2 pi F / fs)"


def _kind(name: str, summary: str, formula: list[str], example: str, options: list[click.Option]) -> click.Command:
    def write(output: Path | None, **texts: str | None) -> None:
        _write(name, {key: text for key, text in texts.items() if text is not None}, output)

    output = click.Option(
        ["-o", "--output"], metavar="FILE", type=click.Path(path_type=Path), help="Default: standard output."
    )
    help = "\n".join([summary, "", "\b", *formula, "", "\b", f"Example: posreal new {name} {example}"])
    return click.Command(name, callback=write, params=[*options, output], help=help, short_help=summary)


def _write(kind: str, parameters: dict[str, Any], output: Path | None) -> None:
    from posreal import filters
    from posreal.base.writing import json_text, write_files

    system = getattr(filters, kind.replace("-", "_"))(**parameters)
    words = [word for key, text in parameters.items() for word in (f"--{key}", text)]
    content = {"comment": shlex.join(["posreal", "new", kind, *words])} | system.to_dict()
    if output is None or str(output) == "-":
        show_json(content)
    else:
        write_files({output: json_text(content)})
        say(f"Wrote {output}")


KINDS = [
    _kind(
        "average",
        "The mean of the last N samples, K times over: a CIC filter.",
        ["H(z) = ((1 - z^-N) / (N (1 - z^-1)))^K"],
        "--length 1000 -o mean.json",
        [
            _option("--length", "N", "In samples."),
            _option("--stages", "K", "[default: 1]", required=False),
            RATE_AS_LABEL,
        ],
    ),
    _kind(
        "trapezoid",
        "Means of N and of N + M samples in series.",
        [
            "H(z) = (1 - z^-N) (1 - z^-(N + M)) / (N (N + M) (1 - z^-1)^2)",
            "With --decay, times (N + M) (1 - exp(-1 / D) z^-1): a pulse h exp(-n / D) gives a top of h.",
        ],
        "--rise 100 --flat 20 --decay 5000 -o shaper.json",
        [
            _option("--rise", "N", "In samples."),
            _option("--flat", "M", "In samples."),
            _option("--decay", "D", "The time constant of the pulses, in samples.", required=False),
            RATE_AS_LABEL,
        ],
    ),
    _kind(
        "smoother",
        "K equal one-pole stages, with a DC gain of 1.",
        ["y[n] = p y[n - 1] + (1 - p) u[n], with p = exp(-1 / T)"],
        "--cutoff 10 --order 4 --fs 125e6 -o slow.json",
        [
            _option("--tau", "T", TAU_HELP, required=False),
            _option("--cutoff", "F", "In place of --tau: where the whole filter is 3 dB down, in Hz.", required=False),
            _option("--order", "K", "[default: 1]", required=False),
            RATE_FOR_SECONDS,
        ],
    ),
    _kind(
        "cr-rc",
        "The CR-RC^K pulse shaper, whose step response peaks at 1.",
        ["H(z) = G (1 - z^-1) / (1 - p z^-1)^(K + 1), with p = exp(-1 / T)"],
        "--tau 1e-6 --order 4 --fs 100e6 -o shaper.json",
        [_option("--tau", "T", TAU_HELP), _option("--order", "K", "[default: 1]", required=False), RATE_FOR_SECONDS],
    ),
    _kind(
        "gaussian",
        "Gaussian taps that sum to 1.",
        ["h[n] = G exp(-(n - L)^2 / (2 S^2)) for n = 0 to 2 L, with L = ceil(4 S)"],
        "--sigma 2.5 -o blur.json",
        [_option("--sigma", "S", "In samples, or in seconds with --fs."), RATE_FOR_SECONDS],
    ),
    _kind(
        "butter",
        "Butterworth: as flat as can be, and 3 dB down at F.",
        ["|H|^2 = 1 / (1 + w^(2 K))", WARPING],
        "--order 4 --cutoff 1000 --fs 48000 -o lowpass.json",
        [*BANDS, RATE],
    ),
    _kind(
        "bessel",
        "Bessel: an even delay. F is scipy's cutoff of the phase, not of -3 dB.",
        ["H = B(0) / B(j w B(0)^(1 / K)), where B is the reverse Bessel polynomial of degree K", WARPING],
        "--order 4 --cutoff 1000 --fs 48000 -o lowpass.json",
        [*BANDS, RATE],
    ),
    _kind(
        "cheby1",
        "Chebyshev I: ripple in the passband, which ends at F.",
        ["|H|^2 = 1 / (1 + (10^(ripple / 10) - 1) T(w)^2), for the Chebyshev polynomial T of degree K", WARPING],
        "--order 4 --cutoff 1000 --ripple 0.5 --fs 48000 -o lowpass.json",
        [*BANDS, RIPPLE, RATE],
    ),
    _kind(
        "cheby2",
        "Chebyshev II: ripple in the stopband, which starts at F.",
        ["|H|^2 = 1 / (1 + (10^(attenuation / 10) - 1) / T(1 / w)^2), with T as for cheby1", WARPING],
        "--order 4 --cutoff 2000 --attenuation 60 --fs 48000 -o lowpass.json",
        [*BANDS, ATTENUATION, RATE],
    ),
    _kind(
        "ellip",
        "Elliptic: ripple in both bands. The passband ends at F.",
        ["|H|^2 = 1 / (1 + (10^(ripple / 10) - 1) R(w)^2), for an elliptic rational R of degree K", WARPING],
        "--order 3 --cutoff 300,3400 --type bandpass --ripple 1 --attenuation 40 --fs 48000",
        [*BANDS, RIPPLE, ATTENUATION, RATE],
    ),
    _kind(
        "notch",
        "Takes out one frequency.",
        ["H(z) = g (1 - 2 c z^-1 + z^-2) / (1 - 2 g c z^-1 + (2 g - 1) z^-2)", RESONANCE_TERMS],
        "--frequency 50 --q 30 --fs 1000 -o mains.json",
        RESONANCE,
    ),
    _kind(
        "peak",
        "Passes one frequency, with a gain of 1.",
        ["H(z) = (1 - g) (1 - z^-2) / (1 - 2 g c z^-1 + (2 g - 1) z^-2)", RESONANCE_TERMS],
        "--frequency 1000 --q 10 --fs 48000 -o tone.json",
        RESONANCE,
    ),
]


@click.group(
    commands=KINDS,
    short_help="Write a filter file, by the filter's name.",
    options_metavar="",
    subcommand_metavar="KIND [OPTIONS]",
)
def new() -> None:
    """Write a filter file for a filter of this KIND. `posreal new KIND --help` gives its formula and its options.

    \b
    Example: posreal new average --length 1000 | posreal build - -o build/mean
    """
