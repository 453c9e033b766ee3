"""The search must never choose what the stream's tools cannot say. Real pictures tempt it most."""

import pytest

from codec import Hybrid
from codec.decoding import with_reconstructions
from codec.hybrid.encoder.stream import encode
from codec.hybrid.tools import TOOLS
from tests.codec.hybrid.material import assert_decodes_to_its_reconstruction, clip

BEST = Hybrid(qp=24, preset="best", threads=1)


@pytest.fixture(scope="module")
def frames():
    return clip("city.mkv", (64, 48), 3)


@pytest.mark.parametrize("tool", [name for name in TOOLS if BEST.settings()[name] is True])
def test_best_decodes_to_its_reconstruction_without(tool, frames):
    packets = encode(frames, BEST.settings() | {tool: False}, BEST.keeps)
    assert_decodes_to_its_reconstruction(list(with_reconstructions(packets)), threads=1)
