import io
import json

import numpy as np
import pytest

from bitstream.chunks import AUDIO_TRACK, ChunkReader
from tests.pipelines.web.clips import BEEPS, RATE, flipped, with_sound
from tests.pipelines.web.page import COUNT_PIECES

TAPS = """
// Notes each picture that is drawn, and all that goes to the loudspeaker, by the page's clock.
Object.assign(window, { drawn: [], heard: [] });
const { putImageData } = CanvasRenderingContext2D.prototype;
CanvasRenderingContext2D.prototype.putImageData = function (image, x, y) {
  drawn.push([performance.now() / 1000, image.data[1]]);
  putImageData.call(this, image, x, y);
};
const tap = `registerProcessor("tap", class extends AudioWorkletProcessor {
  process([[samples]]) {
    if (samples) this.port.postMessage([currentTime, [...samples]]);
    return true;
  }
})`;
const { connect } = AudioNode.prototype;
AudioNode.prototype.connect = function (target) {
  const { context } = this;
  if (target === context.destination) {
    context.audioWorklet.addModule(`data:text/javascript,${encodeURIComponent(tap)}`).then(() => {
      const node = connect.call(this, new AudioWorkletNode(context, "tap"));
      node.port.onmessage = ({ data: [time, samples] }) => {
        const { contextTime, performanceTime } = context.getOutputTimestamp();
        heard.push([performanceTime / 1000 + time - contextTime, samples]);
      };
      window.isTapped = true;
    });
  }
  return connect.call(this, target);
};
"""


def played(player, start, end):
    """Each picture's time and brightness; the time of each 128 samples; and those samples."""
    player.page.keyboard.press("k")
    player.until("window.isTapped")
    player.run(f"video.pause(); video.currentTime = {start}")
    player.run("drawn.length = heard.length = 0; video.play()")
    player.until(f"video.currentTime > {end}")
    drawn, heard = json.loads(player.page.evaluate("video.pause(), JSON.stringify([drawn, heard])"))
    return np.array(drawn), np.array([t for t, _ in heard]), np.array([s for _, s in heard])


def sound_delays(player, start, end):
    """For each beep, by how many seconds it comes after its picture."""
    drawn, times, samples = played(player, start, end)
    # When the clip's time 0 would have been drawn. A busy machine only ever draws later.
    origins = drawn[:, 0] - np.rint(drawn[:, 1] * 219 / 255 / 2) / RATE
    loud = times[np.abs(samples).max(axis=1) > 0.2]
    delays = []
    for onset in loud[np.diff(loud, prepend=0) > 0.15]:
        shown = onset - origins[np.argsort(np.abs(drawn[:, 0] - onset))[:8]].min()
        delays.append(min((shown - beep for beep in BEEPS), key=abs))
    return delays


def test_sound_is_in_sync_from_the_start_and_after_a_seek(shared, tmp_path):
    player = shared(with_sound(tmp_path / "a.mkv", "ac3", 44100), TAPS)
    for start, end in ((0, 1.3), (2.47, 3.5)):
        delays = sound_delays(player, start, end)
        assert len(delays) >= 2 and abs(np.median(delays)) < 0.045


@pytest.mark.parametrize("codec", ["libmp3lame", "libopus"])
def test_a_dropped_file_plays_its_own_sound_without_a_seam(shared, tmp_path, codec):
    clip = with_sound(tmp_path / "a.mkv", codec, steady=True)
    player = shared(None, TAPS).open(clip.read_bytes()).run("video.volume = 0.5")
    samples = played(player, 1.1, 2.6)[2]
    tone = samples[samples.any(axis=1)].ravel()[12_000:62_000]
    # Each sample of a pure tone follows from the two before it.
    surprise = tone[2:] - 2 * np.cos(2 * np.pi * 441 / 48000) * tone[1:-1] + tone[:-2]
    assert tone.max() == pytest.approx(0.5 / 4, rel=0.15) and np.abs(surprise).max() < 0.002


def test_sound_that_the_browser_lacks_gets_a_notice_and_the_picture_plays(shared, tmp_path):
    player = shared(None).open(with_sound(tmp_path / "a.mkv", "wavpack").read_bytes())
    player.part("notices").get_by_text("cannot play wavpack sound").wait_for()
    player.seek(3.8).page.keyboard.press("k")
    player.until("video.ended")
    assert player.part("mute").is_hidden()


def test_sound_outlives_a_damaged_first_description(shared, tmp_path):
    data = with_sound(tmp_path / "a.mkv", "aac").read_bytes()
    first = next(chunk for chunk in ChunkReader(io.BytesIO(data)) if chunk.tag == AUDIO_TRACK)
    player = shared(None, TAPS).open(flipped(data, first.offset + 20))
    player.part("mute").wait_for()
    assert len(sound_delays(player, 0, 1.3)) == 3


def test_sound_outlives_a_first_piece_that_cannot_be_decoded(shared, tmp_path):
    refuse_the_first = """
        const decode = OfflineAudioContext.prototype.decodeAudioData;
        let calls = 0;
        OfflineAudioContext.prototype.decodeAudioData = function (data) {
            return decode.call(this, ++calls > 2 ? data : new ArrayBuffer(8));
        };"""
    player = shared(with_sound(tmp_path / "a.mkv", "aac"), refuse_the_first + COUNT_PIECES)
    player.page.keyboard.press("k")
    player.until("video.currentTime > 0.5")
    assert player.page.evaluate("pieces") > 0 and player.part("notices").inner_text() == ""
