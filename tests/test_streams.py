"""Channels, several samples a clock and a fixed output format, from `build` to the hardware, against scipy."""

import json

import pytest

import posreal
from posreal import InputError
from stream_cases import (
    STREAM_FILTERS,
    assert_streams_keep_the_promise,
    random_options,
    stated_refusals,
    through_hardware,
)


def check_random_case(seed):
    name, options = random_options(seed)
    keys = STREAM_FILTERS[name]
    if refusals := stated_refusals(options):
        with pytest.raises(InputError) as refusal:
            posreal.build(keys, **options)
        assert any(all(option in str(refusal.value) for option in pair) for pair in refusals)
        return None
    design = posreal.build(keys, effort=0.1, **options)
    design = posreal.Design.from_dict(json.loads(json.dumps(design.to_dict())))
    samples, codes = assert_streams_keep_the_promise(keys, design)

    frames = 4 * design.decimate * design.samples_per_clock + 30
    frames = min(frames, len(samples) // design.samples_per_clock * design.samples_per_clock)
    frames -= frames % design.samples_per_clock
    from_hardware, lasts = through_hardware(design, samples[:frames])
    assert from_hardware.tolist() == codes[: -(-frames // design.decimate)].tolist()
    assert lasts == [beat % design.channels == design.channels - 1 for beat in range(len(lasts))]
    return design


@pytest.mark.parametrize("seed", range(48))
def test_random_options_give_a_right_core_or_the_stated_refusal(seed):
    check_random_case(seed)
