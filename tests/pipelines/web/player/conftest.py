import pytest

from benchmarks.chromium import chromium
from pipelines import share
from tests.pipelines.web.page import Player
from tests.programs import need


@pytest.fixture(scope="package")
def context():
    need("chromium")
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
