import av
import pytest

from tests.conformance.digest import STREAMS
from tests.pipelines.samples import make_film
from tests.pipelines.web.clips import HOSTILE, coded, encoded, with_sound

DROP = """(player, [name, data]) => {
    const dataTransfer = new DataTransfer();
    dataTransfer.items.add(new File([new Uint8Array(data)], name));
    player.dispatchEvent(new DragEvent("drop", { dataTransfer }));
}"""


@pytest.mark.parametrize("kind", ["ass", "subrip"])
def test_titles_and_subtitles_are_shown_as_text(shared, tmp_path, kind):
    cues = [(0.2, 1.5, r"{\i1}Voilà,{\i0}" + "\nça va"), (1.3, 0.5, HOSTILE)]
    player = shared(encoded(make_film(tmp_path / "a.mkv", kind, cues, {"title": HOSTILE})))
    assert player.page.title() == player.part("title").text_content() == HOSTILE
    assert player.part("subtitles").locator("option").all_text_contents()[1] == "French"
    player.part("subtitles").select_option(index=1)
    for time, text in ((0.1, ""), (1.4, f"Voilà,\nça va\n{HOSTILE}"), (1.75, HOSTILE)):
        assert player.seek(time).part("cue").text_content() == text
    player.part("player").press("c")
    assert player.part("cue").text_content() == "" and player.page.locator("img").count() == 0


def test_webvtt_s_entities_are_resolved(shared, tmp_path):
    cue = "<v Ann>&quot;Caf&eacute;&#x21;&#39; &amp;lt; &lt;img&gt; &nonsense;</v>"
    (tmp_path / "a.vtt").write_text(f"WEBVTT\n\n00:00.000 --> 00:01.000\n{cue}\n")
    with av.open(tmp_path / "a.vtt") as cues, av.open(tmp_path / "a.mkv", "w") as film:
        video = film.add_stream("ffv1", 1, width=16, height=16)
        packet = next(cues.demux())
        packet.stream = film.add_stream_from_template(cues.streams[0])
        film.mux([packet, *video.encode(av.VideoFrame(16, 16)), *video.encode(None)])
    player = shared(encoded(tmp_path / "a.mkv"))
    player.part("subtitles").select_option(index=1)
    assert player.part("cue").text_content() == "\"Café!' &lt; <img> &nonsense;"


def test_the_bare_player_opens_what_is_picked_or_dropped_or_says_why_not(shared):
    player = shared(None)
    refused = {
        "play only the hybrid": (STREAMS / "lossless-screen.lqv").read_bytes(),
        "coded with quincunx,hybrid": (STREAMS / "quincunx-hybrid.lqv").read_bytes(),
        "coded with dpcm,e16,range": (STREAMS / "dpcm-e16-range.lqv").read_bytes(),
        "not an .lqv file": b"",
        "header is cut": coded()[:10],
    }
    for message, data in refused.items():
        player.part("player").evaluate(DROP, ["a.lqv", list(data)])
        player.part("message").get_by_text(message).wait_for()
    with player.page.expect_file_chooser() as chooser:
        player.page.get_by_role("button", name="Open an .lqv file").click()
    chooser.value.set_files({"name": "<b>a.lqv", "mimeType": "", "buffer": coded()})
    player.until("video.ended")
    assert player.part("title").text_content() == "<b>a.lqv"
    with player.page.expect_file_chooser() as chooser:
        player.page.get_by_role("button", name="Open another file").click()
    chooser.value.set_files({"name": "b.lqv", "mimeType": "", "buffer": 2 * coded()})
    player.part("notices").get_by_text("only the first plays").wait_for()
    assert player.part("title").text_content() == "b.lqv"


def test_videos_in_a_row_are_shared_as_one(shared):
    player = shared(2 * coded())
    assert player.get("duration") == pytest.approx(1.6)
    assert player.part("notices").inner_text() == ""


def test_keys_and_touch_work_the_controls(shared, tmp_path):
    player = shared(with_sound(tmp_path / "a.mkv", "aac"), width=360, height=640)
    page = player.page
    for key, name, value in [
        ("ArrowDown", "volume", 0.9),
        ("m", "muted", True),
        ("End", "ended", True),
        ("ArrowLeft", "currentTime", 0),
    ]:
        page.keyboard.press(key)
        assert player.settle().get(name) == value
    page.get_by_role("button", name="Next frame").tap()
    assert player.settle().get("currentTime") == pytest.approx(0.04)
    page.get_by_role("slider", name="Position").tap()
    assert player.settle().get("currentTime") == pytest.approx(2, abs=0.1)
    page.get_by_role("button", name="Full screen").tap()
    player.until("document.fullscreenElement === video")

    player.run("video.toggleAttribute('loop')").part("stage").tap()
    box = player.part("play").bounding_box()
    page.locator("#player.idle").wait_for()
    page.touchscreen.tap(box["x"] + 20, box["y"] + 20)
    page.locator("#player:not(.idle)").wait_for()
    assert not player.get("paused")
    player.part("player").press(" ")
    assert player.get("paused")


def test_a_clicked_control_neither_keeps_the_keys_nor_stays_in_view(shared, tmp_path):
    player = shared(with_sound(tmp_path / "a.mkv", "aac")).run("video.toggleAttribute('inspect')")
    page = player.page
    for control in (player.part("volume"), page.get_by_label("QP"), page.get_by_label("Vectors")):
        player.seek(2)
        control.click()
        page.keyboard.press("ArrowLeft")
        assert player.settle().get("currentTime") == 0
    assert page.get_by_label("QP").is_checked()
    player.part("mute").focus()
    page.keyboard.press("Tab")
    volume = player.get("volume")
    page.keyboard.press("ArrowRight")
    assert player.get("volume") > volume and player.get("currentTime") == 0

    player.run("video.toggleAttribute('inspect'); video.toggleAttribute('loop')")
    player.part("seek").click()
    page.keyboard.press(" ")
    player.until("getComputedStyle(video.shadowRoot.getElementById('controls')).opacity == 0")


def test_no_control_is_cut_off_in_a_narrow_player(shared, tmp_path):
    player = shared(with_sound(tmp_path / "a.mkv", "aac")).seek(1)
    for width in (160, 240, 280, 360, 420, 600):
        player.page.set_viewport_size({"width": width, "height": 300})
        boxes = player.page.locator("#buttons > *").evaluate_all(
            """all => all.map(part => Object.assign(part, { hidden: false }))
              .filter(part => part.offsetWidth)
              .map(one => [one.getBoundingClientRect().right, one.scrollWidth - one.clientWidth])"""
        )
        assert len(boxes) >= 8 and all(right <= width and cut <= 0 for right, cut in boxes), width
