from base64 import b64decode

import numpy as np

COUNT_PIECES = """
// Counts the pieces of sound that are played.
window.pieces = 0;
const { start } = AudioBufferSourceNode.prototype;
AudioBufferSourceNode.prototype.start = function (...when) {
  window.pieces++;
  start.apply(this, when);
};"""


class Player:
    """A page with an <lqv-video>, which scripts know as `video`."""

    def __init__(self, page):
        self.page = page

    def go_to(self, address):
        self.page.goto(address)
        self.page.evaluate("void (window.video = document.querySelector('lqv-video'))")
        self.until("video.shadowRoot")
        return self

    def until(self, condition):
        self.page.wait_for_function(f"Boolean({condition})")

    def settle(self):
        self.until("video.error || (video.duration && !video.seeking)")
        return self

    def open(self, data):
        self.page.evaluate("data => video.open(new Blob([new Uint8Array(data)]))", list(data))
        return self.settle()

    def run(self, script):
        self.page.evaluate(script)
        return self.settle()

    def seek(self, time):
        return self.run(f"video.currentTime = {float(time)}")

    def get(self, name):
        return self.page.evaluate(f"video.{name}")

    def part(self, name):
        return self.page.locator(f"#{name}")

    def pixels(self):
        """Before turning and stretching."""
        width, data = self.page.evaluate(
            """(canvas => [canvas.width, btoa(String.fromCharCode(
                ...canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height).data))]
            )(video.shadowRoot.getElementById("picture"))"""
        )
        samples = np.frombuffer(b64decode(data), np.uint8)
        return samples.reshape(-1, width, 4)[..., :3].astype(int)
