import csv
import json
import shutil
import warnings
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import matplotlib
import pytest
from matplotlib import font_manager
from matplotlib.figure import Figure
from PIL import Image

from benchmarks.chromium import chromium
from bitstream.errors import FormatError
from pipelines import Results
from pipelines.cli import main
from pipelines.experiments.clips import clip_names
from pipelines.experiments.report.fonts import fonts_for
from pipelines.experiments.report.hover import Hover
from pipelines.experiments.report.plots import draw_plots
from pipelines.experiments.report.tables import results_csv
from tests.programs import need

MARKUP = "=1+1 <img src=x onerror=alert(1)> $a_{$ & 猫"
MISLEADING_MARKERS = """[...document.querySelectorAll(".marker")].filter(marker => {
    if (!marker.checkVisibility()) return false;
    marker.scrollIntoView({block: "center"});
    const box = marker.getBoundingClientRect(), own = marker.dataset.values.split("\\n\\n")[0];
    const pointed = document.elementFromPoint(box.x + box.width / 2, box.y + box.height / 2);
    return !pointed.dataset.values?.includes(own);
}).map(marker => marker.dataset.values)"""


@pytest.fixture(scope="module")
def folder(run_inline, make_clip, tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    clips = [make_clip(folder / f"{MARKUP}.y4m"), make_clip(folder / "007.y4m", frames=3)]
    results, _ = run_inline(
        folder,
        clips,
        pipelines=[
            {"chain": "scalar", "qp": [16, 24, 32]},
            {"chain": "scalar", "qp": [48, 51], "name": "<b>coarse</b>"},
        ],
        peers=["x264:veryfast"],
        metrics=["ssim"],
    )
    results.write(folder)
    return folder


def test_the_json_holds_everything_and_reads_back(folder):
    text = (folder / "results.json").read_text()
    document, results = json.loads(text), Results.load(folder / "results.json")
    assert results.to_json() == text
    assert {"lqv", "av", "ffmpeg", "python"} <= document["versions"].keys()
    assert "-preset veryfast" in document["codecs"][2]["settings"]["options"]
    assert "mean squared error" in document["settings"]["pooling"]["psnr"]
    stored = {(r["codec"], r["metric"], r["clip"]): r["percent"] for r in document["bd_rates"]}
    assert stored["scalar", "psnr_yuv", None] == results.bd_rate("scalar").percent > 0


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"format": "lqv-results", "version": 2}', "later version"),
        ('{"format": "lqv-results", "version": 1}', "not an experiment's results"),
        ("[]", "not an experiment's results"),
        ("\0", "not an experiment's results"),
    ],
)
def test_other_json_is_refused(tmp_path, text, message):
    (tmp_path / "a.json").write_text(text)
    with pytest.raises(FormatError, match=message):
        Results.load(tmp_path / "a.json")


def test_names_stay_text_in_the_csv(folder):
    results = Results.load(folder / "results.json")
    with (folder / "results.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    assert {row["clip"] for row in rows} == {f"'{MARKUP}.y4m", "007.y4m"}
    assert [int(row["bytes"]) for row in rows] == [point.bytes for point in results.points]
    for cell in ("'2024-01-02", "'1e16", "'2.E-3", "'-e", "e16", "E8", "e", "16e"):
        named = replace(results, points=[replace(results.points[0], clip=cell.lstrip("'"))])
        assert f"\n{cell},".encode() in results_csv(named)


def test_the_worst_frames_and_flicker_follow_the_released_columns(folder):
    point = Results.load(folder / "results.json").points[0]
    with (folder / "results.csv").open(encoding="utf-8-sig", newline="") as file:
        row = next(csv.DictReader(file))
    assert list(row).index("decode_fps") + 1 == list(row).index("worst_psnr_yuv")
    assert float(row["worst_psnr_y"]) == pytest.approx(min(point.per_frame["psnr_y"]))
    assert float(row["flicker"]) == pytest.approx(point.flicker, abs=1e-6) and point.flicker > 0


def test_results_without_them_open_and_make_a_report(folder, tmp_path):
    document = json.loads((folder / "results.json").read_bytes())
    document |= {"clips": document["clips"][:1], "points": []}
    for point in document["matched"]:
        del point["worst"], point["flicker"], point["per_frame"]["flicker"]
    (tmp_path / "old.json").write_text(json.dumps(document))
    Results.load(tmp_path / "old.json").write(tmp_path)
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "Frame by frame" in page and "Worst 1% of frames" not in page


def test_one_table_has_the_bd_rates_by_every_metric(folder):
    results = Results.load(folder / "results.json")
    with (folder / "bd-rates.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = {(row["codec"], row["clip"]): row for row in csv.DictReader(file)}
    means = [results.bd_rate("scalar", metric=metric).percent for metric in results.metrics]
    assert [float(rows["scalar", ""][key]) for key in results.metrics] == pytest.approx(means)
    assert (len(means), len(rows), rows["<b>coarse</b>", ""]["ssim"]) == (5, 6, "")
    latex = (folder / "bd-rates.tex").read_text("utf-8")
    assert " & Mean & " + " & ".join(f"${mean:+.1f}$" for mean in means) in latex
    assert r"\textgreater{} \$a\_\{\$ \& 猫 & $+" in latex


def test_letters_come_from_any_installed_font_or_as_code_points(monkeypatch):
    shipped = Path(matplotlib.get_data_path(), "fonts/ttf")
    monkeypatch.setattr(font_manager, "findSystemFonts", lambda: [str(shipped / "STIXGeneral.ttf")])
    fonts = fonts_for(["Ελλάς の", "猫"])
    assert fonts.families == ["DejaVu Sans", "STIXGeneral"]
    assert fonts.spell("Ελλάς の猫") == "Ελλάς の\\u732b"


def test_a_letter_that_no_font_has_gets_one_notice(folder, monkeypatch, caplog):
    monkeypatch.setattr(font_manager, "findSystemFonts", list)
    with warnings.catch_warnings(action="error"):
        _, plot = next(draw_plots(Results.load(folder / "results.json")))
    (notice,) = caplog.messages
    assert notice.startswith("no installed font has 猫") and "猫" in plot.images["svg"].decode()


def test_clips_of_one_name_are_told_apart(tmp_path):
    paths = [tmp_path / name for name in ("a/x.mkv", "b/x.mkv", "b/y\n.mkv")]
    assert clip_names(paths) == ["a/x.mkv", "b/x.mkv", "y\\n.mkv"]


def test_every_plot_is_svg_png_and_pdf(folder):
    drawings = list((folder / "plots").glob("*.svg"))
    assert {"curves-psnr_yuv", "curves-ssim", "speed", "frames-007", "bits-007"} <= {
        path.stem for path in drawings
    }
    for path in drawings:
        with Image.open(path.with_suffix(".png")) as image:
            assert image.width == 1600
        assert path.with_suffix(".pdf").read_bytes().startswith(b"%PDF")
    labels = ElementTree.parse(folder / "plots/curves-psnr_yuv.svg").getroot().itertext()
    assert MARKUP in labels


def test_writing_again_drops_only_its_own_old_plots(folder, tmp_path):
    shutil.copytree(folder / "plots", tmp_path / "plots")
    (tmp_path / "plots/curves-annotated.png").touch()
    replace(Results.load(folder / "results.json"), points=[], matched=[]).write(tmp_path)
    assert [path.name for path in (tmp_path / "plots").glob("*.png")] == ["curves-annotated.png"]


def test_foreign_results_are_not_replaced(folder, tmp_path, capsys):
    (tmp_path / "report.html").write_text("mine")
    assert main(["rd", str(folder / "007.y4m"), "--peer", "x264", "--out", str(tmp_path)]) == 1
    assert "--force" in capsys.readouterr().err
    assert (tmp_path / "report.html").read_text() == "mine"


def test_the_report_in_chromium(folder, tmp_path):
    need("chromium")
    results = Results.load(folder / "results.json")
    alone = shutil.copy(folder / "report.html", tmp_path / "alone.html")
    requests, complaints = [], []
    with chromium() as browser:
        page = browser.new_page(offline=True)
        page.on("request", lambda request: requests.append(request.url))
        page.on("console", lambda message: complaints.append(message.text))
        page.goto(alone.as_uri())

        assert [url for url in requests if not url.startswith("data:")] == [alone.as_uri()]
        assert not complaints
        # Three curve plots and three of speed; for each clip, two plots and four crops.
        widths = page.evaluate("[...document.images].map(image => image.naturalWidth)")
        assert len(widths) == 6 + 2 * 6 and all(widths)
        assert page.locator("h2 bdi").all_inner_texts() == [MARKUP, "007"]

        for label, metric in (("SSIM", "ssim"), ("PSNR 6:1:1", "psnr_yuv")):
            page.locator("label").get_by_text(label, exact=True).click()
            scalar, coarse = page.locator(".panel tbody tr:visible").all_inner_texts()
            assert f"{results.bd_rate('scalar', metric=metric).percent:+.1f}%" in scalar
            assert "overlap" in scalar
            assert "<b>coarse</b>" in coarse and "do not overlap" in coarse and "%" not in coarse

        marker = page.locator(".panel:visible .marker").first
        tip = "marker => getComputedStyle(marker, '::after').content"
        assert marker.evaluate(tip) == "none"
        marker.hover()
        point = results.curve("scalar", results.clips[0].name)[0]
        assert "scalar, qp 32" in marker.evaluate(tip)
        assert f"{point.quality['psnr_yuv']:.2f} dB" in marker.evaluate(tip)

        speed = page.locator(".against:visible .marker").first
        assert "+0.0%" not in speed.get_attribute("data-values")
        page.select_option("#anchor", label="scalar")
        assert speed.get_attribute("data-values").split("\n")[1].endswith("+0.0%")
        _, peer = page.locator(".overview:visible tbody tr").all_inner_texts()
        assert f"{results.bd_rate('x264:veryfast', anchor='scalar').percent:+.1f}%" in peer

        assert page.evaluate(MISLEADING_MARKERS) == []

        page.set_viewport_size({"width": 375, "height": 700})
        page.locator("summary").first.click()
        assert page.evaluate(MISLEADING_MARKERS) == []
        rights = "all => all.map(each => each.getBoundingClientRect().right)"
        assert max(page.locator("body *").evaluate_all(rights)) <= 375
        marker.hover()
        box = "at => ['position', 'left', 'right'].map(k => getComputedStyle(at, '::after')[k])"
        assert marker.evaluate(box) == ["fixed", "0px", "0px"]


def test_crowded_markers_share_their_room_and_those_at_one_place_their_values():
    figure = Figure(figsize=(10, 10))
    axes = figure.add_axes((0, 0, 1, 1), xlim=(0, 10), ylim=(0, 10))
    (hover := Hover()).markers(axes, [(1, 1, "a"), (1.056, 1, "b"), (5, 5, "c"), (5, 5, "d")])
    a, b, c, d = hover.spots(figure.get_size_inches())
    assert (a.text, a.outline) == ("a", "0% 0%,60% 0%,60% 100%,0% 100%")
    assert (b.text, b.outline) == ("b", "40% 0%,100% 0%,100% 100%,40% 100%")
    assert (c.text, d.text) == ("c\n\nd", "d\n\nc")
