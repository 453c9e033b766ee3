from dataclasses import fields

import pytest

from bitstream.errors import SettingError
from pipelines import Results
from pipelines.experiments.peers.published import published_in
from pipelines.experiments.records import ClipInfo

PLAIN = "clip,codec,qp,kbps,psnr_y\na,Müller,22,1300.5,44.125\na,Müller,27,150,41.1\n"


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8"):
        (tmp_path / "paper.csv").write_bytes(text.encode(encoding))
        return list(published_in(tmp_path / "paper.csv", ""))

    return read


def test_points_that_need_twice_the_bits_are_100_percent_worse(run_inline, make_clip, tmp_path):
    clip, table = make_clip(tmp_path / "a.y4m"), tmp_path / "paper.csv"
    points = run_inline(tmp_path, clip, peers="mpeg2")[0].points
    for unit in ("kbps", "bpp", "bytes"):
        rows = (f"A,{2 * getattr(point, unit)},{point.quality['psnr_y']},1\n" for point in points)
        table.write_text(f"sequence,{unit},Y-PSNR (dB),ssim\n{''.join(rows)}other,1,30\n")
        results, tasks = run_inline(tmp_path, clip, peers=["mpeg2", table])
        assert results.bd_rate("paper", metric="psnr_y").percent == pytest.approx(100)
        assert not tasks and "ssim" not in results.metrics
    assert results.bd_rate("paper").reason == "PSNR 6:1:1 was not measured"
    results.write(tmp_path)
    assert Results.load(tmp_path / "results.json") == results
    assert "Published in paper.csv" in (tmp_path / "report.html").read_text("utf-8")


def test_points_of_other_clips_or_lengths_are_named(run_inline, make_clip, tmp_path, caplog):
    clips, table = [make_clip(tmp_path / f"{name}.y4m") for name in "ab"], tmp_path / "p.csv"
    table.write_text("clip,frames,bpp,psnr_y\na,96,1,40\na,96,2,43\n")
    results, _ = run_inline(tmp_path, clips, peers=table)
    assert caplog.messages == [
        "p on a.y4m is of 96 frames, not 5",
        "p.csv has no points of p on b.y4m",
    ]
    assert results.bd_rate("p", clip="b.y4m", metric="psnr_y").reason == "p has no points here"
    with pytest.raises(SettingError, match="has p on none of the clips, only on a"):
        run_inline(tmp_path, clips[1], peers=table)
    table.write_text("bpp,psnr_y\n1,40\n")
    with pytest.raises(SettingError, match="must name each point's clip"):
        run_inline(tmp_path, clips, peers=table)


def test_a_clip_s_name_may_be_spelled_otherwise_but_not_fit_two(read, caplog):
    (table,) = read("clip,bpp,psnr_y\nCafe\u0301,1,40\nother,1,30\n")
    facts = dict.fromkeys(field.name for field in fields(ClipInfo))
    facts |= {"width": 8, "height": 8, "frames": 1, "seconds": 1}
    first, second = (ClipInfo(**facts | {"name": f"{at}/caf\u00e9.y4m"}) for at in "ab")
    assert [point.clip for point in table.points([first], ["psnr"])] == [first.name]
    assert caplog.messages == ["paper.csv: passing over the points of paper on 'other'"]
    with pytest.raises(SettingError, match=f"could be {first.name} or {second.name}"):
        table.points([first, second], ["psnr"])


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (PLAIN.replace("\n", "\r\n"), "utf-8-sig"),
        (PLAIN.replace(",", "\t"), "utf-16"),
        (PLAIN.replace(",", ";").replace(".", ",").replace("1300", "1.300"), "utf-8"),
        (PLAIN.replace("1300.5", '"1,300.5"').replace("\na", "\n\n a"), "utf-8"),
        (PLAIN.replace("150", "\uff11\uff15\uff10").replace("41.1", "41\uff0e1"), "utf-8"),
        ("Table 2\n# From the paper\n" + PLAIN.replace("kbps", "Bit rate [kb/s]"), "utf-8"),
    ],
)
def test_a_table_reads_the_same_however_it_was_saved(read, text, encoding):
    (found,) = read(text, encoding)
    assert [found] == read(PLAIN)
    assert (found.name, found.rows[0].rate) == ("Müller", 1300.5)


def test_figures_are_put_into_our_terms(read):
    first, second = read("method,bpp,psnr_y,psnr_u,psnr_v,MS-SSIM (dB)\nA,1,40,48,48,20\nB,1,30")
    assert first.rows[0].quality["psnr_yuv"] == 42
    assert first.rows[0].quality["ms_ssim"] == pytest.approx(0.99)
    assert (second.name, second.rows[0].quality) == ("B", {"psnr_y": 30})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "the file is empty"),
        ("kbps,psnr_y", "headings but no points"),
        ("kbps,psnr\n1,30", "the column psnr could mean several things"),
        ("bitrate,psnr_y\n1,30", "call it kbps, bpp or bytes"),
        ("kbps,mos\n1,3", "no column holds a metric"),
        ("kbps,psnr_y,Y-PSNR\n1,30,30", "two columns hold psnr_y"),
        ("kbps;psnr_y\n1,300;30", "line 2: kbps is 1,300: is that comma a decimal point"),
        ("kbps,psnr_y\n1,5,30,2", "line 2 has more cells"),
        ("kbps,psnr_y\n1,30\nhigh,30", "line 3: kbps must be a number"),
        ("kbps,psnr_y\n0,30", "no rate above zero"),
        ("kbps,ms_ssim\n1,20", "for decibels"),
        ("codec,kbps,psnr_y\nA,1,30\n,2,33", "some points have no codec"),
    ],
)
def test_a_doubtful_table_is_refused(read, text, message):
    with pytest.raises(SettingError, match=rf"paper\.csv: .*{message}"):
        read(text)
