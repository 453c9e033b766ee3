import io
import ssl
import subprocess
import urllib.request
from pathlib import Path

import pytest

from bitstream.errors import FormatError
from codec import VideoFormat
from pipelines import addresses, download, open_lqv, read_lqv, read_video, write_lqv, write_video
from tests.pipelines.recordings import Sound, beeps, lqv, record
from tests.pipelines.samples import Stored, contents, noise, pictures
from tests.pipelines.sources.servers import Camera, Web, serving
from tests.programs import need

pytestmark = pytest.mark.usefixtures("in_folder")
STORED = "--pipeline stored"


@pytest.fixture
def web(in_folder, monkeypatch):
    monkeypatch.setenv("no_proxy", "*")
    monkeypatch.setattr(download, "LONGEST_SKIP", 100)
    with serving(Web) as server:
        server.url = f"http://{server.host}"
        yield server


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr(addresses, "STALL_SECONDS", 1)


def clip(name):
    """Of which half holds many frames."""
    frames = noise(40, VideoFormat(64, 48))
    if name.endswith(".lqv"):
        write_lqv(frames | Stored(keyint=8), name)
    elif name.endswith(".y4m"):
        write_video(frames, name)
    else:
        record(name, 8, Sound(), codec="mpeg4" if name.endswith(".mp4") else "mpeg2video")
    return contents(read_video(name))


@pytest.mark.parametrize("manner", ["ranges", "whole", "live"])
@pytest.mark.parametrize("name", ["a.mp4", "a.mkv", "a.ts", "a.y4m", "a.lqv"])
def test_an_address_gives_the_frames_of_its_file(web, name, manner):
    expected, web.manner = clip(name), manner
    Path("é %d.bin").write_bytes(Path(name).read_bytes())
    with read_video(f"{web.url}/é %25d.bin?a=b.yuv") as video:
        assert contents(video) == expected and not video.damage
    assert manner == "ranges" or len(web.requests) == 1


def test_every_command_takes_an_address(web, capsys):
    record("a.mp4", 1, Sound())
    assert lqv(f"encode {web.url}/a.mp4 a.lqv --preset realtime") == 0
    a = f"{web.url}/a.lqv"
    for line in (
        f"decode {a} b.mkv",
        f"info {a}",
        f"trace {a} --frame 0",
        f"cut {a} c.lqv --duration 0.5",
        f"join {a} {a} --out d.lqv",
        f"compare {a} a.lqv --metric psnr",
        f"share {a} e --folder",
        f"preview {web.url}/a.mp4 --no-window --frames 2 --pipeline dpcm",
    ):
        assert lqv(line) == 0, line
    assert beeps("b.mkv") == pytest.approx([0.4], abs=0.01)
    assert Path("e/a.lqv").read_bytes() == Path("a.lqv").read_bytes()
    assert len(list(read_lqv("d.lqv"))) == 50
    with open_lqv(a) as video:
        assert pictures([video[20]]) == pictures(read_lqv("a.lqv", start=0.8))[:1]


@pytest.mark.parametrize("stalls", [True, False])
@pytest.mark.parametrize("name", ["a.ts", "a.y4m"])
def test_a_source_that_breaks_off_leaves_a_whole_file(web, impatient, capsys, name, stalls):
    expected, web.manner, web.stalls = clip(name), "whole", stalls
    web.most_sent = Path(name).stat().st_size // 2
    assert lqv(f"encode {web.url}/{name} out.lqv {STORED}") == 3
    assert ("has stalled" if stalls else "broke off") in capsys.readouterr().err
    *kept, _ = contents(read_lqv("out.lqv", strict=True))
    assert len(kept) > len(expected) / 3 and kept[:-3] == expected[: len(kept) - 3]


def test_a_live_lqv_stream_that_stalls_is_decoded_so_far(web, impatient, capsys):
    expected, web.manner, web.stalls = clip("a.lqv"), "live", True
    web.most_sent = Path("a.lqv").stat().st_size // 2
    assert lqv(f"decode {web.url}/a.lqv out.y4m") == 3
    assert "has stalled" in capsys.readouterr().err
    assert pictures(read_video("out.y4m")) == [picture for _, picture in expected[:19]]


def test_a_download_goes_on_where_it_was_dropped_unless_the_file_has_changed(web):
    expected, web.most_sent = clip("a.y4m"), 20_000
    assert contents(read_video(f"{web.url}/a.y4m")) == expected
    reasons, data = [], Path("a.y4m").read_bytes()
    with download.Download(f"{web.url}/a.y4m", reasons.append) as file:
        Path("a.y4m").write_bytes(data[:-1])
        assert file.readall() == data[:20_000]
    assert reasons == ["the file has changed on the server"]


def test_a_login_is_sent_but_never_shown(web, capsys):
    clip("a.y4m")
    web.login = "ann:p@ss"
    assert lqv(f"encode http://ann:p%40ss@{web.host}/a.y4m a.lqv {STORED}") == 0
    assert lqv(f"encode http://ann:secret@{web.host}/a.y4m?key=secret b.lqv {STORED}") == 1
    error = capsys.readouterr().err
    assert f"{web.url}/a.y4m: the server answers 401" in error and "secret" not in error


@pytest.mark.parametrize(
    ("line", "status", "cause"),
    [
        ("encode http://HOST/none.mp4 out.lqv", 1, "http://HOST/none.mp4: the server answers 404"),
        ("encode http://HOST/a.html out.lqv", 1, "not a video"),
        ("encode http://127.0.0.1:port/a out.lqv", 1, "nonnumeric port"),
        ("encode rtmp://HOST/a out.lqv", 2, "lqv reads http"),
        ("encode http://HOST/a.mp4", 2, "name the output"),
        ("encode http://HOST/a.mp4 out.lqv --target-vmaf 90", 2, "reads its input twice"),
        ("share http://HOST/a.lqv", 2, "name the output"),
        ("decode rtsp://HOST/a out.mp4", 2, "lqv reads http"),
        ("rd http://HOST/a.mp4 --out out", 2, "download it"),
    ],
)
def test_a_refusal_names_its_cause(web, capsys, line, status, cause):
    Path("a.html").write_text("<!doctype html><p>Please log in.")
    assert lqv(line.replace("HOST", web.host)) == status
    (error,) = capsys.readouterr().err.splitlines()
    assert cause.replace("HOST", web.host) in error and not list(Path().glob("out*"))


def test_https_needs_a_certificate_that_is_trusted(monkeypatch, capsys):
    key = "-newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout key.pem -out site.pem"
    names = "-config site.cnf -subj /CN=test -addext subjectAltName=IP:127.0.0.1"
    Path("site.cnf").write_text("[req]\ndistinguished_name=names\n[names]\n")
    subprocess.run([need("openssl"), "req", "-x509", *key.split(), *names.split()], check=True)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain("site.pem", "key.pem")

    def secure(server):
        server.socket = context.wrap_socket(server.socket, server_side=True)

    monkeypatch.setenv("no_proxy", "*")
    expected = clip("a.mp4")
    with serving(Web, secure) as server:
        assert lqv(f"encode https://{server.host}/a.mp4 out.lqv") == 1
        assert "certificate" in capsys.readouterr().err
        monkeypatch.setenv("SSL_CERT_FILE", "site.pem")
        monkeypatch.setattr(urllib.request, "_opener", None)  # It may hold the certificates.
        assert contents(read_video(f"https://{server.host}/a.mp4")) == expected


def playlist(*names):
    segments = "".join(f"#EXTINF:1,\n{name}\n" for name in names)
    return f"#EXTM3U\n#EXT-X-TARGETDURATION:1\n{segments}#EXT-X-ENDLIST\n"


@pytest.mark.parametrize(
    "kind", [{}, {"hls_flags": "single_file"}, {"hls_segment_type": "fmp4"}], ids=str
)
def test_a_playlist_gives_all_of_its_segments(web, kind):
    options = {"hls_time": "1", "hls_list_size": "0"} | kind
    record("a.m3u8", 3, Sound(), codec="libx264", options=options)
    with read_video(f"{web.url}/moved/list", audio=True) as video:
        assert contents(video) == contents(read_video("a.m3u8")) and not video.damage
    assert len(video.audio.tracks) == 1 and len(web.requests) > 3


def test_a_missing_segment_is_named(web):
    record("a.ts")
    Path("a.m3u8").write_text(playlist("a.ts", "lost.ts", "a.ts"))
    with read_video(f"{web.url}/a.m3u8") as video:
        assert len(list(video)) == 50
    assert video.damage[0] == "lost.ts: the server answers 404 Not Found"


@pytest.mark.parametrize("name", ["a.m3u8", "a.ffconcat", "a.sdp"])
def test_a_local_file_never_reaches_the_network(web, name):
    record("a.ts")
    port = web.server_address[1]
    texts = {
        "a.m3u8": playlist(f"{web.url}/a.ts"),
        "a.ffconcat": f"ffconcat version 1.0\nfile {web.url}/a.ts\n",
        "a.sdp": f"v=0\nc=IN IP4 127.0.0.1\nm=video {port} RTP/AVP 32\n",
    }
    Path(name).write_text(texts[name])
    with open(name, "rb") as file:
        for source in (name, file, io.BytesIO(texts[name].encode())):
            with pytest.raises(FormatError):
                read_video(source)
    assert not web.requests


def test_a_list_from_the_network_never_reaches_the_disk(web):
    Path("a.m3u8").write_text(playlist(record("a.ts").absolute().as_uri()))
    Path("a.ffconcat").write_text("ffconcat version 1.0\nfile a.ts\n")
    assert len(list(read_video("a.ffconcat"))) == 25
    for name in ("a.m3u8", "a.ffconcat"):
        with pytest.raises(FormatError):
            read_video(f"{web.url}/{name}")


@pytest.mark.parametrize(("stalls", "status"), [(False, 0), (True, 3)])
def test_rtsp_is_recorded_until_it_ends_or_stalls(impatient, capsys, stalls, status):
    record("a.ts", 6, codec="libx264", tuning={"bf": "0"})
    with serving(Camera) as camera:
        camera.stalls = stalls
        assert lqv(f"encode rtsp://{camera.host}/a.ts out.lqv {STORED}") == status
    assert ("has stalled" in capsys.readouterr().err) == stalls
    kept, expected = contents(read_lqv("out.lqv", strict=True)), contents(read_video("a.ts"))
    assert len(kept) >= len(expected) - 2 and kept == expected[: len(kept)]
