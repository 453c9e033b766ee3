"""The figures of one encode: size, rate, quality and speed."""

import time
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, BinaryIO

from codec.packet import Packet
from pipelines.extras import Extras
from pipelines.lqv.extent import Extent
from pipelines.lqv.writer import LqvWriter
from pipelines.metrics.psnr import POOLING, PsnrMeter
from pipelines.overlap import Behind
from pipelines.tracks import Audio

Report = dict[str, Any]
REPORT_VERSION = 1
PLANE_KEYS = ("psnr_y", "psnr_u", "psnr_v")


@dataclass(frozen=True, eq=False)
class MeasuredPacket(Packet):
    """A packet that brings its errors back from a worker, in place of two whole frames."""

    errors: tuple[float, ...] = ()


def write_and_measure(
    packets: Iterable[Packet],
    file: BinaryIO,
    audio: Audio | None,
    per_frame: bool,
    extras: Extras | None = None,
    origin: bytes = b"",
    interruption: Callable[[], bytes | None] = lambda: None,
) -> dict[str, Any]:
    """Write an .lqv stream and give its report. PSNR is taken on another thread."""
    started = time.perf_counter()
    writer, quality, extent = LqvWriter(file, audio, extras, origin), _Quality(per_frame), None
    with Behind(quality.add) as meter:
        for packet in packets:
            before = writer.video_size
            writer.write(packet)
            extent = extent or Extent(packet)
            extent.add(packet)
            meter.put((packet, writer.video_size - before))
        writer.finish(interruption())
    assert extent is not None
    seconds = time.perf_counter() - started
    return {
        "version": REPORT_VERSION,
        **extent.figures(writer.size, writer.audio_size, writer.extras_size),
        "lossless": packet.header.stages[-1].name == "lossless",
        "seconds": seconds,
        "encode_fps": extent.frames / seconds,
        **quality.figures(),
    }


def summary(report: dict[str, Any]) -> str:
    """A report in a few lines."""
    has_more = report["audio_bytes"] or report["extras_bytes"]
    alone = f" (video alone {report['video_kbps']:.1f})" if has_more else ""
    planes = [
        f"{key[-1].upper()} {report[key]:.2f}" for key in PLANE_KEYS if report[key] is not None
    ]
    quality = f"PSNR   {', '.join(planes)} dB" if planes else ""
    lines = [
        f"size   {report['bytes']:,} bytes, {report['kbps']:.1f} kb/s{alone}, "
        f"{report['bpp']:.4f} bits per pixel",
        "exact  every sample is kept" if report["lossless"] else quality,
        "VMAF   {vmaf:.2f} at qp {qp:g}".format(**report) if report.get("vmaf") else "",
        f"speed  {report['frames']} frame{'s' * (report['frames'] > 1)} "
        f"of {report['width']}x{report['height']} "
        f"in {report['seconds']:.2f} s, {report['encode_fps']:.1f} fps",
    ]
    return "\n".join(filter(None, lines))


def one_line(report: dict[str, Any]) -> str:
    psnr = "" if report["psnr_y"] is None else f", PSNR Y {report['psnr_y']:.2f} dB"
    vmaf = ", VMAF {vmaf:.2f} at qp {qp:g}".format(**report) if report.get("vmaf") else ""
    psnr = ", lossless" if report["lossless"] else psnr
    return "{bytes:,} bytes, {kbps:.1f} kb/s{0}, {encode_fps:.1f} fps".format(psnr + vmaf, **report)


def total(reports: list[dict[str, Any]]) -> str:
    frames, size, seconds = (
        sum(each[key] for each in reports) for key in ("frames", "bytes", "seconds")
    )
    return f"{frames:,} frames, {size:,} bytes, in {seconds:.2f} s"


class _Quality:
    def __init__(self, per_frame: bool) -> None:
        self._meter = PsnrMeter()
        self._bits: Counter[str] = Counter()
        self._rows: list[dict[str, Any]] | None = [] if per_frame else None

    def add(self, written: tuple[Packet, int]) -> None:
        packet, size = written
        self._bits.update(packet.bits)
        self._bits["container"] += 8 * (size - len(packet.data))
        psnr = {}
        if packet.source and packet.reconstruction:
            psnr = self._meter.add(packet.source, packet.reconstruction)
        elif isinstance(packet, MeasuredPacket) and packet.errors:
            psnr = self._meter.add_errors(packet.errors, packet.header.format.peak)
        if self._rows is not None:
            seconds = float(packet.time)
            row = {"time": seconds, "type": packet.frame_type, "qp": packet.qp, "bytes": size}
            self._rows.append(row | dict.fromkeys(PLANE_KEYS) | psnr)

    def figures(self) -> dict[str, Any]:
        figures: dict[str, Any] = dict.fromkeys(PLANE_KEYS) | self._meter.figures()
        figures |= {"pooling": POOLING, "bits": {k: round(v) for k, v in self._bits.items()}}
        if self._rows is not None:
            rows = sorted(self._rows, key=lambda row: row["time"])
            figures["per_frame"] = [{"frame": number, **row} for number, row in enumerate(rows)]
        return figures
