import pytest

from pipelines import read_lqv, read_packets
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
    page.locator("#player.idle").wait_for()
    player.part("stage").tap()
    assert not player.get("paused")
    player.part("player").press(" ")
    assert player.get("paused")


def test_the_inspector_tells_what_the_native_decoder_does(shared):
    player, frame = shared(coded()), list(read_lqv(coded(), inspect=True))[4]
    (packet,) = (packet for packet in read_packets(coded()) if packet.pts == 4)
    player.page.keyboard.press("i")
    player.settle().part("timeline").click(position={"x": 18 + 4.5 * 464 / 24, "y": 50})
    facts = player.settle().part("frame").inner_text()
    assert "4, at 0:00.133" in facts
    assert f"{len(packet.data)} bytes in {len(frame.blocks)} blocks" in facts

    box, block = player.part("picture").bounding_box(), frame.blocks[-1]
    scale = box["width"] / frame.format.width
    x, y = (box[axis] + scale * (int(block[axis]) + 2) for axis in "xy")
    player.page.mouse.move(x, y)
    details = player.part("block").inner_text().splitlines()
    assert "{width}×{height} at {x}, {y}".format_map(block) in details  # noqa: RUF001
    assert details[details.index("Bits") + 1] == f"{block['bits']:.0f}"

    drawings = set()
    for layer in ("Plain", "Vectors", "Blocks", "Modes", "QP", "Bits", "Lattice"):
        player.page.get_by_label(layer, exact=True).click()
        drawings.add(player.part("overlay").evaluate("canvas => canvas.toDataURL()"))
    assert len(drawings) == 7
