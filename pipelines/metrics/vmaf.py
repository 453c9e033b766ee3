"""VMAF, VMAF NEG, PSNR-HVS and MS-SSIM, in one pass through FFmpeg's libvmaf filter."""

import json
from pathlib import Path

import av

from codec.frame import Frame
from codec.video_format import Layout, VideoFormat
from pipelines.media.pictures.conversion import to_picture
from pipelines.metrics.filter_meter import FilterMeter, Scores
from pipelines.metrics.psnr import CEILING

_MODELS = {"vmaf": "vmaf_v0.6.1", "vmaf_neg": "vmaf_v0.6.1neg"}
_FEATURES = {"psnr_hvs": "psnr_hvs", "ms_ssim": "float_ms_ssim"}


class VmafMeter(FilterMeter):
    filter = "libvmaf"
    takes_source_first = False

    def picture(self, frame: Frame) -> av.VideoFrame:
        """With no colour stated, and with chroma, since the filter takes no grey pictures."""
        own = frame.format
        layout: Layout = "444" if own.layout == "gray" else own.layout
        format = VideoFormat(own.width, own.height, layout, own.bit_depth)
        return to_picture(Frame((frame.planes * 3)[:3], format))

    def options(self, log: Path, format: VideoFormat) -> dict[str, str]:
        models = (f"version={_MODELS[name]}:name={name}" for name in self._among(_MODELS))
        features = (f"name={_FEATURES[name]}" for name in self._among(_FEATURES))
        options = {"log_path": str(log), "log_fmt": "json", "model": "|".join(models)}
        return options | ({"feature": "|".join(features)} if self._among(_FEATURES) else {})

    def read(self, log: str, format: VideoFormat) -> Scores:
        frames = [frame["metrics"] for frame in json.loads(log)["frames"]]
        keys = _FEATURES | ({"psnr_hvs": "psnr_hvs_y"} if format.layout == "gray" else {})
        return {
            name: [_finite(name, frame[keys.get(name, name)]) for frame in frames]
            for name in self.metrics
        }

    def _among(self, names: dict[str, str]) -> list[str]:
        return [name for name in self.metrics if name in names]


def _finite(name: str, score: float | None) -> float:
    """The log has null for the PSNR of equal pictures, and for the MS-SSIM of opposite ones."""
    if name == "psnr_hvs":
        return CEILING if score is None else min(score, CEILING)
    return score or 0.0
