from fractions import Fraction

import av
import pytest

from bitstream.errors import SettingError
from pipelines import Experiment
from pipelines.experiments import experiment


@pytest.fixture
def load(tmp_path):
    (tmp_path / "é.y4m").touch()

    def load(text, encoding="utf-8", **overrides):
        (tmp_path / "x.toml").write_bytes(f'clips = "é*"\n{text}'.encode(encoding))
        return Experiment.load(tmp_path / "x.toml", **overrides)._plan

    return load


def names(plan):
    return [contender.name for contender in plan.contenders]


def test_a_grid_gives_a_curve_for_each_combination(load):
    plan = load("""
        qp = [40, 30]
        [[pipelines]]
        chain = "e16"
        grid = { dpcm.motion = [false, true], "e16.stages" = [1, 2] }
        [[pipelines]]
        name = "short"
        chain = "dpcm:motion=true,scalar"
        qp = [10, 20, 30]
        grid.keyint = 5
        [[peers]]
        codec = "x264"
        preset = ["veryfast", "slow"]
        low_delay = true
        crf = [20, 30]
    """)
    assert names(plan) == [
        "dpcm:motion=false,e16:stages=1,range",
        "dpcm:motion=false,e16:stages=2,range",
        "dpcm:motion=true,e16:stages=1,range",
        "dpcm:motion=true,e16:stages=2,range",
        "short (keyint=5)",
        "x264:veryfast:low_delay=true",
        "x264:slow:low_delay=true",
    ]
    assert "keyint=5" in plan.contenders[4].chain.text
    assert [each.knob.ladder for each in plan.contenders[3:6]] == [(30, 40), (10, 20, 30), (20, 30)]
    assert plan.anchor == "x264:veryfast:low_delay=true"


@pytest.mark.parametrize(
    ("anchor", "found", "count"),
    [
        ("x264", "x264:medium", 2),
        ("x264:preset=medium", "x264:medium", 2),
        ("dpcm,scalar,range", "scalar", 2),
        ("mpeg2", "mpeg2", 3),
        ("e16", "e16", 3),
    ],
)
def test_the_anchor_is_found_in_any_spelling_or_added(load, anchor, found, count):
    plan = load('pipelines = ["scalar"]\npeers = ["x264"]', anchor=anchor)
    assert (plan.anchor, len(plan.contenders)) == (found, count)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('pipline = ["e16"]', "unknown key 'pipline'; did you mean pipelines?"),
        ('pipelines = ["e16", "e17"]', "pipelines[1]: there is no stage called 'e17'"),
        ('pipelines = [{ name = "a" }]', "pipelines[0]: the key 'chain' is missing"),
        (
            'pipelines = [{ chain = "e16", grid.e16.size = [1] }]',
            "grid.e16.size: e16 has no option",
        ),
        ('pipelines = [{ chain = "e16", grid.e16.stages = [0] }]', "grid.e16.stages: e16: stages"),
        ('pipelines = [{ chain = "e16", grid.vq.size = [8] }]', "grid.vq.size: write STAGE.OPTION"),
        ('pipelines = [{ chain = "e16", grid.motion = [] }]', "grid.motion: dpcm.motion needs"),
        ('pipelines = [{ chain = "e16", grid.qp = [8] }]', "grid.qp: each curve runs along qp"),
        ('pipelines = ["dpcm:qp=30"]', "pipelines[0]: each curve runs along qp"),
        ('pipelines = ["dpcm:bitrate=50k"]', "pipelines[0]: each curve runs along qp"),
        ('pipelines = ["e16", "e16"]', "two codecs are called 'e16'"),
        ("pipelines = [3]", "pipelines[0]: chain must be text, not 3"),
        ('peers = ["h267"]', "peers[0]: there is no peer 'h267'"),
        ('peers = ["x264:quick"]', "x264: preset must be one of ultrafast"),
        ('peers = ["mpeg2:fast"]', "mpeg2 has no presets"),
        ('peers = [{ codec = "mpeg2", crf = [3] }]', "crf is not a setting of mpeg2"),
        ('peers = [{ codec = "x264", crf = [60] }]', "crf must be a whole number from 1 to 51"),
        ('peers = "x264"\nqp = [27.5]', "qp must be a whole number from 0 to 51, not 27.5"),
        ('peers = "x264"\nframes = true', "frames must be a whole number"),
        ('peers = "x264"\nmetrics = ["mos"]', "metrics: there is no metric 'mos'"),
        ('peers = "x264"\nsize = 352', 'size must be like "352x288"'),
        ('peers = "x264"\nanchor = "best"', "anchor: 'best' is none of the codecs"),
        ('plugins = ["none.py"]', "cannot read the plug-in none.py"),
        ("frames = ", "not valid TOML"),
        ('plugins = "C:\\Users\\a.py"', "cannot read the plug-in C:\\Users\\a.py"),
        ('plugins = "C:\\Users\\"\n', "write paths with /"),
    ],
)
def test_errors_name_the_file_and_the_key(load, text, message):
    with pytest.raises(SettingError, match=r"x\.toml: ") as caught:
        load(text)
    assert message in str(caught.value)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-32"])
def test_files_from_windows_editors_are_read(load, tmp_path, encoding):
    plan = load('title = "Größe"\r\npeers = "x264"\r\n', encoding)
    assert (plan.title, plan.clips) == ("Größe", (tmp_path / "é.y4m",))


def test_a_legacy_code_page_is_not_guessed(load):
    with pytest.raises(SettingError, match="line 1 is not UTF-8"):
        load("", "cp1252")


def test_a_missing_peer_or_clip_is_named(load, monkeypatch):
    with pytest.raises(SettingError, match=r"no file matches 'b\*.mkv'"):
        load('peers = "x264"', clips=["b*.mkv"])
    monkeypatch.setattr(av, "codecs_available", av.codecs_available - {"libx265"})
    with pytest.raises(SettingError, match=r"the peer x265 is missing: .* libx265"):
        load('peers = ["x264", "x265"]')


def test_a_huge_grid_is_counted_before_any_curve_is_made(load, monkeypatch):
    monkeypatch.setattr(experiment, "chain_contenders", lambda *_, **__: pytest.fail("spread"))
    values = list(range(1, 101))
    with pytest.raises(SettingError, match="1,000,000 curves, and the limit is 1,000"):
        load(f"""
            [[pipelines]]
            chain = "hybrid"
            grid = {{ keyint = {values}, lookahead = {values}, impatience = {values} }}
        """)


def test_the_spellings_that_people_type(load, tmp_path):
    (tmp_path / "clips").mkdir()
    for name in ("new.y4m", "d.y4m"):
        (tmp_path / "clips" / name).touch()
    (tmp_path / "y.toml").write_text(r"""
        Clips = ["clips\new.y4m", "clips\d.y4m", 'clips\d.y4m']
        QP = "22,27"
        FPS = "29.97"
        Mode = "Low_Delay"
        Metrics = "PSNR, XPSNR"
        pipeline = "Hybrid:Preset=Fast"
        [[Peers]]
        Codec = "libx264"
        Preset = "VeryFast"
        low-delay = True
        CRF = "20 30"
    """)
    plan = Experiment.load(tmp_path / "y.toml")._plan
    assert plan.clips == (tmp_path / "clips/new.y4m", tmp_path / "clips/d.y4m")
    assert (plan.metrics, plan.anchor) == (("psnr", "xpsnr"), "x264:veryfast:low_delay=true")
    assert plan.edits.fps == Fraction(30000, 1001)
    chain, peer = plan.contenders
    assert {"hybrid", "preset=fast", "low_delay=true"} <= set(chain.chain.text.split(":"))
    assert (chain.knob.ladder, peer.knob.ladder) == ((22, 27), (20, 30))
