import subprocess
import sys

import pytest

import codec
from bitstream import FormatError, SettingError
from codec import Hybrid, VideoFormat, parse_chain
from codec.groups import HybridQuantizer, code_bits, code_level
from codec.registry import STAGES
from pipelines import load_plugin, read_lqv, write_lqv
from tests.codec.hybrid.material import assert_decodes_to_its_reconstruction, clip, psnr_of, size_of
from tests.codec.hybrid.screens import desktop, frames_of


@pytest.fixture(autouse=True)
def example():
    before = dict(STAGES)
    load_plugin("examples/barnes_wall.py")
    yield
    STAGES.clear()
    STAGES.update(before)


def frames():
    return clip("city.mkv", (96, 64), 3)


@pytest.mark.parametrize(("preset", "qp"), [("realtime", 22), ("balanced", 0), ("best", 18)])
def test_the_example_decodes_to_its_reconstruction_and_its_points_are_used(preset, qp):
    packets = list(frames() | parse_chain("hybrid,bw16", preset=preset, qp=qp))
    assert_decodes_to_its_reconstruction(packets, 2)
    scalar = list(frames() | Hybrid(preset=preset, qp=qp, quantizer="scalar"))
    assert psnr_of(packets) > psnr_of(scalar)


def test_the_example_works_beside_paint_and_copies():
    screens = frames_of(desktop(96, 64, 5), VideoFormat(96, 64))
    packets = list(screens | parse_chain("hybrid,bw16", qp=22))
    assert_decodes_to_its_reconstruction(packets, 2)
    assert size_of(packets) < 0.7 * size_of(
        screens | parse_chain("hybrid:screen=false,bw16", qp=22)
    )


def test_the_chain_is_spelt_one_way():
    chains = parse_chain("bw16", qp=30), Hybrid(qp=30, quantizer=STAGES["bw16"]())
    assert set(map(str, chains)) == {"hybrid:qp=30,bw16"}


def test_its_file_opens_in_another_process_with_the_plug_in_and_not_without(tmp_path):
    write_lqv(frames() | parse_chain("bw16"), path := tmp_path / "own.lqv")
    program = f"""
from pipelines import load_plugin, read_lqv
load_plugin("examples/barnes_wall.py")
print(sum(frame.planes[0].sum() for frame in read_lqv({str(path)!r})))"""
    printed = subprocess.check_output([sys.executable, "-c", program])
    assert int(printed) == sum(frame.planes[0].sum() for frame in read_lqv(path))
    del STAGES["bw16"]
    with pytest.raises(FormatError, match="needs its plug-in"):
        list(read_lqv(path))


def test_a_point_that_the_syntax_cannot_spell_does_no_harm():
    @codec.register
    class Careless(HybridQuantizer):
        name = "careless"

        @staticmethod
        def choose(group):
            for at in range(16):
                group.levels[at] = int(2 * group.coefficients[at])

        @staticmethod
        def code(group):
            parity = code_bits(group, 1, group.levels[0])
            for at in range(15, -1, -1):
                code_level(group, at, parity, 2)

    packets = list(frames() | Hybrid(qp=10, quantizer=Careless()))
    assert_decodes_to_its_reconstruction(packets, 1)


@pytest.mark.parametrize(
    ("chain", "said"),
    [
        ("dpcm,bw16", "follows only hybrid"),
        ("bw16,range", "ends the chain"),
        ("hybrid:quantizer=scalar,bw16", "not both"),
    ],
)
def test_it_belongs_to_the_hybrid_alone(chain, said):
    with pytest.raises(SettingError, match=said):
        parse_chain(chain)


def test_faults_in_a_plug_in_are_named():
    class Unfinished(HybridQuantizer):
        name = "unfinished"

    class Pythonic(HybridQuantizer):
        name = "pythonic"
        choose = code = staticmethod(lambda group: group.no_such_field)

    with pytest.raises(SettingError, match="needs a static method choose"):
        list(frames() | Hybrid(quantizer=Unfinished()))
    with pytest.raises(
        SettingError, match=r"(?s)pythonic.choose is not kernel Python.*no_such_field"
    ):
        list(frames() | Hybrid(quantizer=Pythonic()))
    with pytest.raises(SettingError, match="must be one of e16, scalar"):
        Hybrid(quantizer=codec.E16())
