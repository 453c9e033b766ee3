"""The `hybrid` stage and its options."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

from bitstream.errors import SettingError
from codec.decoding import with_reconstructions
from codec.frame import Frame
from codec.hybrid.loop_filter import LoopFilter
from codec.hybrid.own_quantizer import HybridQuantizer
from codec.hybrid.presets import PRESETS, preset_settings
from codec.hybrid.tools import FORMATS, TOOLS, tools_after
from codec.insides import Insides
from codec.options import option
from codec.packet import Packet
from codec.rate_control.forecast import Forecast
from codec.stage import Coder, DecodeJob
from codec.video_format import Keeping


def _setting(help: str, default: Any = None, **allowed: Any) -> Any:
    # What a decoder must know is in the record's attachment, as flags.
    return option(default, help, stored=False, **allowed)


class _Unasked(str):
    """A quantizer that the preset chose. A copy of the stage with another preset chooses anew."""


@dataclass(frozen=True, kw_only=True)
class Hybrid(Coder):
    """The default coder: motion, a transform and the E16 lattice, chosen by rate and distortion.

    An option without a default takes its value from the preset.
    """

    name = "hybrid"
    widest = "422"

    qp: float = _setting("quality: the step doubles every 6", 27, within=(0, 51))
    bitrate: int | None = _setting("bits a second, in place of qp", within=(1000, 1e10))
    max_bitrate: int | None = _setting("most bits in any one second", within=(1000, 1e10))
    preset: str = _setting("speed against size", "balanced", choices=PRESETS)
    tune: str | None = _setting(
        "what to spend bits on; visual if not given", choices=("visual", "psnr")
    )
    grain: bool = _setting("the decoder adds grain like that which was lost", False)
    low_delay: bool | None = _setting("no reordering and no look-ahead")
    temporal_layers: bool = _setting("with low delay, higher layers may be dropped", False)
    keyint: int = _setting("most frames from one key frame to the next", 250, within=(1, 1e9))
    threads: int = _setting("0 for one on each core", 0, within=(0, 1024))
    quantizer: str | HybridQuantizer | None = _setting(  # noqa: RUF009
        "the lattice, or one of its rivals", choices=("e16", "scalar", "trellis")
    )
    loop_filter: LoopFilter | None = None
    """A user's. A chain names it after the hybrid."""
    format: int = _setting("N writes files that lqv N.0 opens", FORMATS[-1], choices=FORMATS)

    pyramid: int | None = _setting("a fixed length for pyramids of B frames", within=(1, 32))
    lookahead: int | None = _setting("frames after a pyramid that steer its QPs", within=(0, 128))
    denoising: int | None = _setting("frames a side that denoise a reference", within=(0, 8))
    scene_cuts: bool = _setting("key frames at scene cuts", True)

    block_qp: bool = _setting("a QP for each 64x64 square", True)
    binary_splits: bool = _setting("blocks may be halved as well as split in four", True)
    quartering: bool | None = _setting("a block may have four luma transforms")
    kernels: bool = _setting("sine transforms and none, beside the DCT", True)
    chroma_from_luma: bool = _setting("intra chroma may follow luma", True)
    edge_blending: bool = _setting("intra predictions fade into their edges", True)
    temporal_candidates: bool = _setting("motion may be taken from a reference's", True)
    deblocking: bool = _setting("the loop filter for block edges", True)
    wiener: bool | None = _setting("loop filters fitted to each frame")
    deblocking_offset: int | None = _setting("QPs added to deblocking's strength", within=(-9, 9))
    frame_tuning: bool | None = _setting("each frame has its own chroma QPs and deblocking")
    flow: bool | None = _setting("optical flow corrects a mean of two predictions")
    learned_filter: bool | None = _setting("a small trained network among the loop filters")
    fine_qp: bool | None = _setting("a QP for each 32x32 square")
    weighting: bool | None = _setting("finer steps for low frequencies")

    dither: bool | None = _setting("slow ramps are dithered, so that 8 bits show no bands")
    fading: bool | None = _setting("references are brightened or dimmed to follow a fade")
    screen: bool | None = _setting("paint and copies, in frames that look like a screen")
    candidates: int | None = _setting("neighbours' motions to look at", within=(1, 6))
    inter_trials: int | None = _setting("motions to code in full", within=(1, 8))
    searched_references: int | None = _setting("references to search for motion", within=(1, 4))
    motion_radius: int | None = _setting("pixels searched around the best start", within=(1, 128))
    motion_precision: int | None = _setting("a vector's places in a pixel", choices=(1, 2, 4, 8))
    motion_refinements: int | None = _setting("rounds of search for a fraction", within=(0, 3))
    pair_refinements: int | None = _setting("rounds of search for two vectors", within=(0, 8))
    intra_spacing: int | None = _setting("first try every Nth direction", choices=(1, 2, 4, 8, 16))
    intra_trials: int | None = _setting("intra modes to code in full", within=(1, 16))
    transform_trials: int | None = _setting("other transforms to try", within=(0, 6))
    binary_depth: int | None = _setting("halvings of a block to try in a row", within=(0, 6))
    largest_residual: int | None = _setting("larger blocks only skip", choices=(16, 32, 64))
    wiener_samples: int | None = _setting("samples to fit loop filters to", within=(1000, 1e9))
    bit_worth: float | None = _setting("lambda, in squared steps a bit", within=(0.01, 1))
    guessing: bool | None = _setting("choose blocks by a guess at their residual's cost")
    impatience: int | None = _setting("bits that a split must promise to save", within=(0, 1000))

    def __post_init__(self) -> None:
        super().__post_init__()
        if isinstance(self.quantizer, _Unasked | None):  # Programs read it, so it is never None.
            object.__setattr__(self, "quantizer", _Unasked(self._usual_quantizer()))
        if self.qp == int(self.qp):  # So that a chain spells it 27, not 27.0.
            object.__setattr__(self, "qp", int(self.qp))
        if self.bitrate and self.max_bitrate and self.max_bitrate < self.bitrate:
            raise SettingError(
                f"hybrid: a bitrate of {self.bitrate / 1000:g} kb/s cannot be reached under a "
                f"max-bitrate of {self.max_bitrate / 1000:g} kb/s"
            )
        for name in ("pyramid", "lookahead", "denoising"):
            if getattr(self, name) is not None and self.settings()["low_delay"]:
                raise SettingError(f"hybrid: {name} needs later frames, which low delay rules out")
        lacking = tools_after(self.format)
        for name in lacking + ["deblocking_offset"] * ("frame_tuning" in lacking):
            if getattr(self, name, None):
                raise SettingError(f"hybrid: format {self.format} has no {name}")
        if self.quantizer in lacking:
            raise SettingError(f"hybrid: format {self.format} has no quantizer={self.quantizer}")
        if self.temporal_layers and not self.settings()["low_delay"]:
            raise SettingError("hybrid: temporal-layers needs low delay")
        if not isinstance(self.loop_filter, LoopFilter | None):
            raise SettingError(
                f"hybrid: loop_filter must be a LoopFilter, not {self.loop_filter!r}"
            )
        if self.format == 1 and isinstance(self.quantizer, HybridQuantizer):
            raise SettingError(f"hybrid: in format 1 no stage follows it, so not {self.quantizer}")

    def _usual_quantizer(self) -> str:
        usual: str = preset_settings(self.preset, "psnr")["quantizer"]
        return "e16" if usual in tools_after(self.format) else usual

    @property
    def keeps(self) -> Keeping:
        return "basic" if self.format == 1 else self.widest

    def settings(self) -> dict[str, Any]:
        """Every option's value, with the preset filled in. A tool that neither names is on."""
        given = {name: value for name, value in vars(self).items() if value is not None}
        implied: dict[str, Any] = {
            "bitrate": None,
            "max_bitrate": None,
            "loop_filter": None,
            "keeps_insides": False,
            "follows_anchors": self.pyramid is None,
        }
        implied |= dict.fromkeys(tools_after(self.format), False)
        if self.pyramid is not None:
            implied["long_pyramids"] = False
        if self.impatience is not None:
            implied["most_impatience"] = self.impatience
        if not self.block_qp:
            implied["fine_qp"] = False
        preset = preset_settings(self.preset, self.tune or "visual")
        settings = dict.fromkeys(TOOLS, True) | preset | implied | given
        settings["lattice"] = settings["quantizer"] == "e16"
        settings["trellis"] = settings["quantizer"] == "trellis"
        settings["deep_filter"] &= settings["learned_filter"]
        settings["if_important"] = {
            name: value for name, value in preset["if_important"].items() if name not in given
        }
        return settings

    def __str__(self) -> str:
        if not isinstance(self.quantizer, HybridQuantizer):
            text = super().__str__().replace(f":quantizer={self._usual_quantizer()}", "")
        else:
            text = f"{replace(self, quantizer=None, loop_filter=None)},{self.quantizer}"
        return f"{text},{self.loop_filter}" if self.loop_filter else text

    def keeping_insides(self) -> "Hybrid":
        return _KeepingInsides(**vars(self))

    def __call__(self, items: Iterable[Frame]) -> Iterator[Packet]:
        from codec.hybrid.encoder.stream import encode

        return with_reconstructions(encode(items, self.settings(), self.keeps))

    def _first_pass(self, frames: Iterable[Frame]) -> Forecast:
        from codec.hybrid.encoder.first_pass import first_pass

        return first_pass(frames, self.settings(), self.keeps)

    @classmethod
    def qp_of(cls, data: bytes) -> int | None:
        from codec.hybrid.format.header import HEADER_SIZE, FrameHeader

        return FrameHeader.from_bytes(data).qp if len(data) >= HEADER_SIZE else None

    @classmethod
    def layer_of(cls, data: bytes) -> int:
        from codec.hybrid.format.header import HEADER_SIZE, FrameHeader

        return FrameHeader.from_bytes(data).layer if len(data) >= HEADER_SIZE else 0

    @classmethod
    def decode(cls, packets: Iterable[Packet], job: DecodeJob) -> Iterator[Frame]:
        from codec.hybrid.decoder.stream import decode

        cls.from_record(job.records[0])
        return decode(packets, job)

    @classmethod
    def look_inside(
        cls, packets: Iterable[Packet], job: DecodeJob, coding_order: bool
    ) -> Iterator[Insides]:
        from codec.hybrid.decoder.stream import look_inside

        cls.from_record(job.records[0])
        return look_inside(packets, job, coding_order)


class _KeepingInsides(Hybrid):
    def settings(self) -> dict[str, Any]:
        return super().settings() | {"keeps_insides": True}
