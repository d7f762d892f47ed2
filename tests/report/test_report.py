import math
import os
import re
import shutil
import subprocess
from html.parser import HTMLParser

import pytest

import posreal
import posreal_hdl
from cores import FILTERS, design_of, folder_of
from posreal.files.build_folder import Folder, Result
from posreal.report.publish import record

HOSTILE = '<script>alert("x")</script> $top */ \n`define A\n verilator lint_on'


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.text, self.links, self.ids = [], "", [], []
        self.feed(html)

    def handle_starttag(self, tag, attrs):
        self.tags.append(tag)
        self.links += [value for name, value in attrs if name in ("src", "href", "xlink:href")]
        self.ids += [value for name, value in attrs if name == "id"]

    def handle_data(self, data):
        self.text += data


def statuses(folder):
    return dict(
        re.findall(r'<th>([^<]*)</th><td><span class="state [\w-]+">([^<]*)', (folder / "report.html").read_text())
    )


def test_a_name_stays_text_and_nothing_needs_the_network(tmp_path):
    posreal_hdl.export(posreal.build(FILTERS["fir"] | {"name": HOSTILE}), tmp_path)
    page = Page((tmp_path / "report.html").read_text())
    assert HOSTILE in page.text and "script" not in page.tags
    assert all(link[1:] in page.ids for link in page.links) and len(page.ids) == len(set(page.ids))
    header = (tmp_path / "positive_filter.v").read_text().partition("\n\n")[0]
    assert "alert" in header and all(re.match(r"//($| (Module|\w+:|\|))", line) for line in header.splitlines())


def test_checks_show_as_not_run_then_as_run_then_as_older(tmp_path):
    folder_of(tmp_path, "smoother")
    assert statuses(tmp_path) == {"Simulation": "not run", "Formal proof": "not run", "Synthesis": "not run"}
    record(Folder.open(tmp_path), Result("verify", "passed", "fine"))
    record(Folder.open(tmp_path), Result("synth-icebreaker", "failed", "too <big>"))
    wanted = {"Simulation": "passed", "Formal proof": "not run", "Synthesis, icebreaker": "failed"}
    assert statuses(tmp_path) == wanted
    assert statuses(folder_of(tmp_path, "smoother")) == wanted
    assert statuses(folder_of(tmp_path, "smoother", input="u8"))["Simulation"] == "older build"


@pytest.mark.parametrize(
    ("name", "options"), [("gain", {}), ("mixer", {"arch": "serial"}), ("integrator", {"horizon": 9, "input": "s8"})]
)
def test_every_state_and_port_is_drawn_and_exported(tmp_path, name, options):
    design = design_of(name, **options)
    folder_of(tmp_path, name, **options)
    html, dot = ((tmp_path / file).read_text() for file in ("report.html", "network.dot"))
    assert html.count('class="state-name"') == design.order == len(set(re.findall(r"\bx\d+\b", dot)))
    assert html.count('class="route') == dot.count("->")
    assert ("expired" in html) == bool(design.horizon)


def test_the_routes_are_the_filter(tmp_path):
    posreal_hdl.export(posreal.quantize(posreal.realize({"b": [0, 0.25], "a": [1, -0.75]})), tmp_path)
    weights = {
        (a, b): float(w)
        for a, b, w in re.findall(r'(\w+) -> (\w+) \[label="(.*?)"', (tmp_path / "network.dot").read_text())
    }
    assert weights["x0", "x0"] == 0.75 and weights["u0", "x0"] * weights["x0", "y0"] == 0.25


@pytest.mark.skipif(not shutil.which("chromium"), reason="Chromium is not installed")
def test_it_loads_in_a_browser(tmp_path):
    report = folder_of(tmp_path / "build", "resonator") / "report.html"
    flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking"
    flags += " --disable-component-update --disable-sync --enable-logging=stderr --dump-dom"
    flags += " --no-sandbox" * (os.geteuid() == 0)
    command = ["chromium", *flags.split(), f"--user-data-dir={tmp_path / 'profile'}", report.as_uri()]
    done = subprocess.run(command, capture_output=True, text=True, timeout=180, check=True)
    page = Page(done.stdout)
    assert "CONSOLE" not in done.stderr
    assert page.tags.count("figure") == 4 and f"within {design_of('resonator').error_bound:g} LSB" in page.text


def exported(folder, keys, **options):
    """The page, the network, and the words of the Verilog's header."""
    posreal_hdl.export(posreal.build(keys, **options), folder, name="core")
    html, dot, verilog = ((folder / file).read_text() for file in ("report.html", "network.dot", "core.v"))
    return html, dot, " ".join(re.sub(r"//( \|)?", "", verilog.partition("\n\n")[0]).split())


def test_a_window_and_a_long_delay_are_one_box_each(tmp_path):
    html, dot, header = exported(tmp_path, {"b": [0] * 300 + [1] * 256, "a": [256]})
    boxes = re.findall(r'"box-kind".*?>(.*?)</text>.*?>(.*?)</text>', html)
    assert sorted(boxes) == [("delay", "300"), ("window", "256")] and 'class="state-name"' not in html
    assert "delay of 300" in dot and "window of 256" in dot and dot.count("->") == 3
    # A window passes on the sum of its 256 values.
    assert math.prod(float(weight) for weight in re.findall(r'-> \w+ \[label="(.*?)"', dot)) == 1 / 256
    assert "1 window of 256, 1 delay of 300" in header and "RAM blocks" in header
    assert "300 words in block RAM" in html


def test_the_facts_name_the_decimation(tmp_path):
    html, _, header = exported(tmp_path, {"b": [1] * 16, "a": [16]}, decimate=16, fs=48000)
    for text in (Page(html).text, header):
        assert "samples 0, 16, 32, ..." in text and "3000 Hz" in text and "1 block sum of 16" in text
        assert "RAM" not in text


def test_a_slow_pole_is_not_shown_as_one(tmp_path):
    html, dot, _ = exported(tmp_path, {"b": [1], "a": [10**9, 1 - 10**9]}, effort=0.1)
    assert 'x0 -> x0 [label="1 - 1e-09"]' in dot and "distance from z = 1" in html
