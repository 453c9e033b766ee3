"""The built-in peers, and the options under which each is at its best.

Tuned for PSNR, none loses for spending bits where PSNR does not look.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

from pipelines.experiments.contender import Knob
from pipelines.metrics.catalogue import squeezed

Options = dict[str, str]


class Wish(NamedTuple):
    """What is asked of an encoder for one point."""

    preset: str
    knob: str
    setting: float
    low_delay: bool
    keyint: int
    visual: bool
    threads: int


@dataclass(frozen=True)
class Family:
    encoder: str
    decoder: str
    options: Callable[[Wish], Options]
    knobs: tuple[Knob, ...]
    """The usual one first."""
    presets: tuple[str, ...] = ()
    default_preset: str = ""
    two_passes: bool = False
    """Whether its look-ahead needs them."""
    container: str = ""
    """For an encoder that PyAV lacks: the kind of file that an ffmpeg is to write."""
    least_depth: int = 8


def _x26x(wish: Wish) -> Options:
    options = {wish.knob: str(wish.setting), "preset": wish.preset}
    return options if wish.visual else options | {"tune": "psnr"}


def _x264(wish: Wish) -> Options:
    return merged(_x26x(wish), {"tune": "zerolatency"} if wish.low_delay else {})


def _x265(wish: Wish) -> Options:
    own = ["log-level=none", "info=0", f"pools={wish.threads}"]
    if wish.low_delay:
        own += ["bframes=0", "rc-lookahead=0", "frame-threads=1"]
    return _x26x(wish) | {"x265-params": ":".join(own)}


def _libaom(wish: Wish) -> Options:
    options = {"crf": str(wish.setting), "b": "0", "cpu-used": wish.preset}
    if wish.knob == "qp":
        options |= dict.fromkeys(("qmin", "qmax"), str(wish.setting))
    if wish.low_delay:
        options["lag-in-frames"] = "0"
    return options | ({"tune": "ssim"} if wish.visual else {})


def _vp9(wish: Wish) -> Options:
    options = _libaom(wish)
    if wish.knob == "qp":  # With crf, libvpx ignores qmin. Without, it wants some rate, unused.
        options = {key: options[key] for key in options if key != "crf"} | {"b": "100M"}
    return options if wish.low_delay else options | {"lag-in-frames": "25", "auto-alt-ref": "6"}


def _svt_av1(wish: Wish) -> Options:
    own = [f"tune={int(not wish.visual)}", f"lp={min(wish.threads, 6)}"]
    own += ["pred-struct=1"] * wish.low_delay + ["aq-mode=0"] * (wish.knob == "qp")
    return {wish.knob: str(wish.setting), "preset": wish.preset, "svtav1-params": ":".join(own)}


def _rav1e(wish: Wish) -> Options:
    own = ["tune=psychovisual" if wish.visual else "tune=psnr"]
    own += ["low_latency=true", "rdo_lookahead_frames=1"] * wish.low_delay
    return {"qp": str(wish.setting), "speed": wish.preset, "rav1e-params": ":".join(own)}


def _vvenc(wish: Wish) -> Options:
    own = [f"IntraPeriod={wish.keyint}"]
    if wish.low_delay and wish.keyint > 1:
        own += ["GOPSize=8", "PicReordering=0", "POC0IDR=1", "DecodingRefreshType=none"]
        own += ["MCTF=0", "BIM=0"]  # Both look at later frames.
    options = {"qp": str(wish.setting), "preset": wish.preset, "qpa": str(int(wish.visual))}
    return options | {"vvenc-params": ":".join(own)}


def _mpeg(wish: Wish) -> Options:
    lambda_per_quantizer = 118  # FFmpeg's FF_QP2LAMBDA.
    pinned = dict.fromkeys(("qmin", "qmax"), str(wish.setting))
    pinned |= dict.fromkeys(("lmin", "lmax"), str(wish.setting * lambda_per_quantizer))
    reorders = not wish.low_delay and wish.keyint > 1
    return pinned | {"mbd": "rd", "trellis": "1", "bf": "2" if reorders else "0"}


def merged(options: Options, more: Options) -> Options:
    """Later options win, except that lists such as x265-params grow."""
    joined = {
        key: options[key] + (":" if key.endswith("-params") else ",") + value
        for key, value in more.items()
        if key in options and (key.endswith("-params") or "zerolatency" in (value, options[key]))
    }
    return options | more | joined


def _numbered(last: int) -> tuple[str, ...]:
    return tuple(str(number) for number in range(last + 1))


def _crf_or_qp(*ladder: int) -> tuple[Knob, Knob]:
    crf = Knob("crf", ladder, (1, 63))
    return crf, replace(crf, name="qp")


_SPEEDS = ("faster", "fast", "medium", "slow", "slower")
_X26X_PRESETS = ("ultrafast", "superfast", "veryfast", *_SPEEDS, "veryslow", "placebo")
_X26X_KNOBS = Knob("crf", (18, 23, 28, 33), (1, 51)), Knob("qp", (22, 27, 32, 37), (1, 51))
_VP9_KNOBS, _AV1_KNOBS = _crf_or_qp(22, 32, 42, 52), _crf_or_qp(22, 34, 46, 58)
_MPEG_KNOBS = Knob("q", (2, 4, 8, 16), (1, 31)), Knob("qp", (2, 4, 8, 16), (1, 31))
_RAV1E_KNOBS = (Knob("qp", (60, 100, 140, 180), (1, 255)),)
_VVENC_KNOBS = (Knob("qp", (22, 27, 32, 37), (0, 63)),)
# fmt: off
FAMILIES = {
    "x264": Family("libx264", "h264", _x264, _X26X_KNOBS, _X26X_PRESETS, "medium"),
    "x265": Family("libx265", "hevc", _x265, _X26X_KNOBS, _X26X_PRESETS, "medium"),
    "vp9": Family("libvpx-vp9", "vp9", _vp9, _VP9_KNOBS, _numbered(8), "2", two_passes=True),
    "svt-av1": Family("libsvtav1", "libdav1d", _svt_av1, _AV1_KNOBS, _numbered(13), "6"),
    "mpeg2": Family("mpeg2video", "mpeg2video", _mpeg, _MPEG_KNOBS),
    "mpeg4": Family("mpeg4", "mpeg4", _mpeg, _MPEG_KNOBS),
    "vvenc": Family("libvvenc", "vvc", _vvenc, _VVENC_KNOBS, _SPEEDS, "medium",
                    container="vvc", least_depth=10),
    "libaom": Family("libaom-av1", "libdav1d", _libaom, _AV1_KNOBS, _numbered(8), "4",
                     container="ivf", two_passes=True),
    "rav1e": Family("librav1e", "libdav1d", _rav1e, _RAV1E_KNOBS, _numbered(10), "6",
                    container="ivf"),
}
# fmt: on
_SPELLINGS = {
    **{squeezed(word): name for name, each in FAMILIES.items() for word in (name, each.encoder)},
    **{"h264": "x264", "avc": "x264", "h265": "x265", "hevc": "x265"},
    **{"h266": "vvenc", "vvc": "vvenc", "av1": "svt-av1", "aom": "libaom", "aomenc": "libaom"},
}


def family_named(text: str) -> str | None:
    """The family with which a peer's text begins, if it is one."""
    return _SPELLINGS.get(squeezed(text.partition(":")[0]))
