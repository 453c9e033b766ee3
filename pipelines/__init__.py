"""Media and .lqv files in and out, metrics, experiments, live video and the command line."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pipelines.arrays import from_arrays
    from pipelines.experiments.experiment import Experiment
    from pipelines.experiments.results import Results
    from pipelines.frame_writer import FrameWriter, open_writer
    from pipelines.lqv.clip import LqvFile, open_lqv
    from pipelines.lqv.copying import Copied
    from pipelines.lqv.cutting import cut
    from pipelines.lqv.joining import join
    from pipelines.lqv.reader import read_lqv, read_packets
    from pipelines.lqv.writer import write_lqv
    from pipelines.media.writing.writer import write_video
    from pipelines.metrics.compare import compare
    from pipelines.plugins import load_plugin
    from pipelines.reader import read_video
    from pipelines.source import VideoSource
    from pipelines.targeting.search import qp_for_vmaf
    from pipelines.web.sharing import share

__all__ = [
    "Copied",
    "Experiment",
    "FrameWriter",
    "LqvFile",
    "Results",
    "VideoSource",
    "compare",
    "cut",
    "from_arrays",
    "join",
    "load_plugin",
    "open_lqv",
    "open_writer",
    "qp_for_vmaf",
    "read_lqv",
    "read_packets",
    "read_video",
    "share",
    "write_lqv",
    "write_video",
]

# Names load on first use, so that the command line starts without NumPy, Numba or FFmpeg.
_MODULES = {
    "Copied": "lqv.copying",
    "Experiment": "experiments.experiment",
    "FrameWriter": "frame_writer",
    "LqvFile": "lqv.clip",
    "Results": "experiments.results",
    "VideoSource": "source",
    "compare": "metrics.compare",
    "cut": "lqv.cutting",
    "from_arrays": "arrays",
    "join": "lqv.joining",
    "load_plugin": "plugins",
    "open_lqv": "lqv.clip",
    "open_writer": "frame_writer",
    "qp_for_vmaf": "targeting.search",
    "read_lqv": "lqv.reader",
    "read_packets": "lqv.reader",
    "read_video": "reader",
    "share": "web.sharing",
    "write_lqv": "lqv.writer",
    "write_video": "media.writing.writer",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'pipelines' has no attribute {name!r}")
    return getattr(import_module(f"pipelines.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return sorted(__all__)
