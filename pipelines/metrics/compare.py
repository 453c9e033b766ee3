"""Two videos, frame by frame."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cache
from itertools import chain

import numpy as np

from bitstream.errors import LqvError
from codec.frame import Frame, VideoFormat
from codec.rgb import LUMA_SHARES
from codec.video_format import UNSPECIFIED
from pipelines.media.pictures.fitting import Fitter, upright
from pipelines.media.pictures.pixel_formats import sampling_of
from pipelines.metrics.quality import Quality, choose_metrics, measure_quality, metrics_for
from pipelines.notices import notices


def compare(
    reference: Iterable[Frame], distorted: Iterable[Frame], *, metrics: Sequence[str] | None = None
) -> Quality:
    """The quality of `distorted`, with frames paired in order and turned as they are shown.

    `metrics` are "psnr", "ssim", "vmaf", "vmaf-neg", "ms-ssim", "psnr-hvs" and "xpsnr"; by
    default all that this PyAV has.
    """
    chosen = choose_metrics([metrics] if isinstance(metrics, str) else metrics)
    levelled = _Levelled()
    pairs = map(levelled, _in_step(iter(reference), iter(distorted)))
    if (first := next(pairs, None)) is None:
        raise LqvError("there are no frames to compare")
    ours, theirs = first[0].format, first[1].format
    _check_formats(ours, theirs, 0)
    _tell_differences(ours, theirs)
    comparable = (_comparable(*pair, number) for number, pair in enumerate(chain([first], pairs)))
    quality = measure_quality(comparable, metrics_for(ours, chosen, "these videos"))
    if levelled.alphas_differ:
        notices.warning("the videos differ in alpha, which no metric sees")
    return replace(quality, identical=levelled.are_identical)


class _Levelled:
    """Looks at the samples as they are shown, then brings them to Y'CbCr of one depth."""

    def __init__(self) -> None:
        self.are_identical = True
        self.alphas_differ = False
        self._fitter = cache(lambda source, target: Fitter(target))

    def __call__(self, pair: tuple[Frame, Frame]) -> tuple[Frame, Frame]:
        a, b = map(upright, pair)
        is_alike = sampling_of(a.format) == sampling_of(b.format)
        self.are_identical &= is_alike and all(map(np.array_equal, a.planes, b.planes))
        if a.format.alpha or b.format.alpha:
            self.alphas_differ |= not _have_one_alpha(a, b)
        return self._level(*pair), self._level(*reversed(pair))

    def _level(self, frame: Frame, other: Frame) -> Frame:
        if (own := frame.format).alpha:
            frame = Frame(frame.planes[:-1], own := replace(own, alpha=False), frame.pts)
        return upright(self._fitter(own, _levelled(own, other.format))(frame))


def _levelled(own: VideoFormat, other: VideoFormat) -> VideoFormat:
    """The format in which a video meets the other. Samples of 8 bits meet no deeper ones."""
    shares_422 = own.layout == other.layout and (own.rotation - other.rotation) % 180 == 0
    is_widened = own.layout == "rgb" or (own.layout == "422" and not shares_422)
    depths = own.bit_depth, other.bit_depth
    depth = max(depths) if min(depths) > 8 else own.bit_depth
    format = own.resampled("444" if is_widened else own.layout, depth)
    if own.layout == "rgb" and other.layout != "rgb" and other.colour.matrix in LUMA_SHARES:
        return replace(format, colour=other.colour)
    return format


def _have_one_alpha(a: Frame, b: Frame) -> bool:
    """To within a step of the coarser one. A frame without alpha is opaque."""
    if a.planes[0].shape != b.planes[0].shape:
        return False
    ours, theirs = (f.planes[-1] / f.format.peak if f.format.alpha else 1 for f in (a, b))
    return bool(np.abs(ours - theirs).max() < 0.99 / min(a.format.peak, b.format.peak))


def _in_step(ours: Iterator[Frame], theirs: Iterator[Frame]) -> Iterator[tuple[Frame, Frame]]:
    count = 0
    while True:
        a, b = next(ours, None), next(theirs, None)
        if a is None and b is None:
            return
        if a is None or b is None:
            shorter = "first" if a is None else "second"
            raise LqvError(
                f"the {shorter} video ends after {count} frames and the other goes on; "
                f"--frames {count} compares that many"
            )
        count += 1
        yield a, b


def _describe(format: VideoFormat) -> str:
    return f"{format.width}x{format.height} {format.sampling}"


def _check_formats(ours: VideoFormat, theirs: VideoFormat, number: int) -> None:
    shared_planes = zip(ours.plane_shapes, theirs.plane_shapes, strict=False)
    if ours.bit_depth != theirs.bit_depth or any(a != b for a, b in shared_planes):
        where = f" at frame {number}" if number else ""
        raise LqvError(f"cannot compare {_describe(ours)} with {_describe(theirs)}{where}")


def _tell_differences(ours: VideoFormat, theirs: VideoFormat) -> None:
    if ours.layout != theirs.layout:
        notices.warning("one video is grey, so only luma is compared")
    if ours.colour.full_range != theirs.colour.full_range:
        notices.warning(
            "one video has full range and one limited; samples are compared as they are"
        )
    matrices = {ours.colour.matrix, theirs.colour.matrix}
    if UNSPECIFIED not in matrices and len({LUMA_SHARES.get(each, each) for each in matrices}) > 1:
        notices.warning("the colour matrices differ; samples are compared as they are")
    if abs(ours.pixel_aspect / theirs.pixel_aspect - 1) > 0.01:
        notices.warning("the pixels differ in shape; samples are compared as they are")
    if abs(ours.frame_rate / theirs.frame_rate - 1) > 0.01:
        notices.warning("the frame rates differ; frames are paired in order, not by time")


def _comparable(a: Frame, b: Frame, number: int) -> tuple[Frame, Frame]:
    _check_formats(a.format, b.format, number)
    return (a, b) if a.format.layout == b.format.layout else (_luma(a), _luma(b))


def _luma(frame: Frame) -> Frame:
    return Frame(frame.planes[:1], replace(frame.format, layout="gray"), frame.pts)
