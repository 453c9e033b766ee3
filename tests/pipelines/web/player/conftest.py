import numpy as np
import pytest

from benchmarks.chromium import CHROMIUM, chromium
from pipelines import share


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
        width, data = self.part("picture").evaluate(
            """canvas => [canvas.width, String.fromCharCode(
                ...canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height).data)]"""
        )
        samples = np.frombuffer(data.encode("latin-1"), np.uint8)
        return samples.reshape(-1, width, 4)[..., :3].astype(int)


@pytest.fixture(scope="package")
def context():
    if not CHROMIUM:
        pytest.skip("needs chromium on the PATH")
    with chromium() as browser:
        context = browser.new_context(has_touch=True)
        context.new_page()  # Keeps the window open, which is slow to make.
        yield context


@pytest.fixture
def new_player(context):
    """Opens pages, and fails the test if any throws an error or opens a dialog."""
    pages, complaints = [], []

    def new(script="", width=800, height=480, offline=False):
        context.set_offline(offline)
        page = context.new_page()
        page.set_viewport_size({"width": width, "height": height})
        page.set_default_timeout(120_000)
        page.add_init_script(script)
        page.on("pageerror", lambda error: complaints.append(error))
        page.on("dialog", lambda dialog: (complaints.append(dialog.message), dialog.dismiss()))
        pages.append(page)
        return Player(page)

    yield new
    for page in pages:
        page.close()
    assert not complaints


@pytest.fixture
def shared(new_player, tmp_path):
    """Shares a clip, or with None the bare player, and opens the page from the disk, offline."""

    def open_shared(clip, script="", **options):
        share(clip, tmp_path / "page.html", overwrite=True)
        player = new_player(script, offline=True, **options)
        player.go_to((tmp_path / "page.html").as_uri())
        return player if clip is None else player.settle()

    return open_shared
