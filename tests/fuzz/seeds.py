"""Tiny valid streams that between them use every built-in stage, switch and pixel format."""

import io
import tempfile
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from itertools import cycle, product
from pathlib import Path

import codec
from bitstream.errors import SettingError
from codec.hybrid.tools import FORMATS
from codec.options import option_types, options_of
from codec.registry import STAGES, stage_class
from pipelines import read_packets, read_video, write_lqv
from pipelines.media.pictures.pixel_formats import SAMPLINGS
from pipelines.media.raw import PIXEL_FORMATS
from tests.codec.hybrid import screens
from tests.codec.lossless.material import desktop, filmed
from tests.conformance.digest import HERE, STREAMS
from tests.fuzz.worker import MAX_PIXELS, OWN_FILTER, OWN_QUANTIZER
from tests.pipelines.samples import make_film

CLIP = Path(__file__).parents[2] / "testclips" / "realshort.mp4"
KEYINT = 5
SIZES = ((40, 24), (72, 66), (17, 9), (1, 1), (33, 48))
EVERY_TOOL = "hybrid:learned_filter=true:grain=true"
QPS = (30, 12, 42, 22, 0, 51, 26)


def make_seeds(quick):
    """{label: stream}. The quick set is 8-bit and has default options, to compile less."""
    seeds = {}
    sizes, qps = cycle(SIZES[:3] if quick else SIZES), cycle(QPS[:4] if quick else QPS)
    pixel_formats = cycle(["yuv420p"] if quick else ["yuv420p", *PIXEL_FORMATS, "yuv420p"])
    for text in chains(quick):
        for _ in range(2 if text.startswith("hybrid") else 1):
            size, qp, pixel_format = next(sizes), next(qps), next(pixel_formats)
            label = f"{text} qp={qp} {size[0]}x{size[1]} {pixel_format}"
            with read_video(
                CLIP, size=size, pixel_format=pixel_format, audio=len(seeds) % 8 == 0
            ) as video:
                seeds[label] = _encode(video, text, qp)
    seeds |= dict(_lossless(quick)) | dict(_screens_and_fades(quick))
    with read_video(CLIP, size=SIZES[0], pixel_format="yuv422p") as video:
        seeds["hybrid yuv422p"] = _encode(video, "hybrid", QPS[0])
    for pixel_format in ["yuv420p"] if quick else [*PIXEL_FORMATS, "yuv422p10le"]:
        with read_video(CLIP, size=SIZES[1], pixel_format=pixel_format) as video:
            seeds[f"{EVERY_TOOL} {pixel_format}"] = _encode(video, EVERY_TOOL, QPS[0])
    seeds |= {} if quick else dict(_frozen())
    return seeds | {f"extras with {kind}": _with_extras(kind) for kind in ("ass", "subrip")}


def _frozen():
    """The later conformance streams reach cases that the encoder seldom or never writes."""
    for kind in (*(f"hybrid-{format}" for format in FORMATS[1:]), "lossless"):
        for path in sorted(STREAMS.glob(f"{kind}-*.lqv")):
            packet, *_ = read_packets(path)
            if packet.header.format.width * packet.header.format.height <= MAX_PIXELS:
                yield path.name, path.read_bytes()
    yield OWN_QUANTIZER, (HERE / "files" / "own-quantizer.lqv").read_bytes()
    yield OWN_FILTER, (HERE / "files" / "own-filter.lqv").read_bytes()


def _lossless(quick):
    """Both models, two stripes, and every kind of sampling."""
    cases = [("realtime", "yuv420p"), ("balanced", "gbrap16le")]
    cases += [] if quick else [("fast", "yuva422p10le"), ("best", "ya8"), ("fast", "gray12le")]
    for (preset, name), material in product(cases, (filmed, desktop)):
        format, file = codec.VideoFormat(35, 67).resampled(*SAMPLINGS[name]), io.BytesIO()
        write_lqv(material(format, 3) | codec.Lossless(preset=preset), file)
        yield f"lossless:preset={preset} {material.__name__} {name}", file.getvalue()


def _screens_and_fades(quick):
    """Copies, paint, repeats and fades, none of which the clip calls for."""
    still = [screens.scenery(*SIZES[1])] * 4
    pictures = screens.desktop(*SIZES[1], 5) + screens.fade(still, (16, 14, 12, 10))
    names = ["yuv420p"] if quick else [*PIXEL_FORMATS, "yuv422p10le"]
    for name, low_delay in product(names, (False, True)):
        format, file = codec.VideoFormat(*SIZES[1]).resampled(*SAMPLINGS[name]), io.BytesIO()
        stage = codec.Hybrid(qp=32, low_delay=low_delay, keyint=KEYINT)
        write_lqv(screens.frames_of(pictures, format) | stage, file)
        yield f"{stage} screens and fades {name}", file.getvalue()


def _with_extras(subtitles):
    """Subtitles, a font, chapters, tags, and a last frame that rests."""
    with tempfile.TemporaryDirectory() as folder:
        film = make_film(Path(folder, "film.mkv"), subtitles)
        with read_video(film, size=(8, 6), max_fps=2, extras=True) as video:
            *frames, last = video
    frames.append(replace(last, duration=Fraction(3, 2)))
    chain, file = codec.parse_chain("dpcm", keyint=2), io.BytesIO()
    write_lqv(chain(frames), file, extras=video.extras)
    return file.getvalue()


def chains(quick):
    built_in = {name: stage_class(name) for name, entry in STAGES.items() if isinstance(entry, str)}
    texts = ["dpcm:motion=true", "hybrid:low_delay=true", *built_in]
    if not quick:
        for name, kind in built_in.items():
            texts += (f"{name}:{setting}" for setting in _other_settings(kind))
            if kind.role == "quantiser":
                coders = (other for other in built_in if built_in[other].role == "entropy coder")
                texts += (f"dpcm:motion=true,{name},{coder}" for coder in coders)
    valid = []
    for text in dict.fromkeys(texts):
        with suppress(SettingError):
            codec.parse_chain(text)
            valid.append(text)
    return valid


def _other_settings(kind):
    for key, option in options_of(kind).items():
        default = getattr(kind, key, None)
        choices = (False, True) if option_types(kind)[key] is bool else option.choices or ()
        yield from (f"{key}={str(choice).lower()}" for choice in choices if choice != default)


def _encode(video, text, qp):
    """As few frames as use everything: B frames need five, and an index a second key frame."""
    count = KEYINT + 1 if video.audio else KEYINT if text.startswith("hybrid") else 2
    qp = None if text.startswith("lossless") else qp
    chain, file = codec.parse_chain(text, qp=qp, keyint=KEYINT), io.BytesIO()
    write_lqv(video.first(count) | chain, file, audio=video.audio)
    return file.getvalue()
