"""A built-in peer, as a user writes it."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Self

import av

from bitstream.errors import SettingError
from codec.chain import split_outside_quotes
from codec.options import spell_option
from pipelines.experiments.checks import choice, truth, whole_number, with_ladder
from pipelines.experiments.conditions import TUNES, USUAL_KEYINT, Conditions
from pipelines.experiments.contender import Encoder, Knob
from pipelines.experiments.peers import ffmpeg_stream, pyav_stream
from pipelines.experiments.peers.families import FAMILIES, Family, Wish, family_named, merged
from pipelines.experiments.peers.packet_stream import PeerSetup
from pipelines.experiments.peers.programs import shown, stamp
from pipelines.experiments.peers.two_passes import has_two_passes
from pipelines.metrics.catalogue import squeezed
from pipelines.notices import notices

KNOB_NAMES = ("crf", "qp", "q")


@dataclass(frozen=True)
class Peer:
    family: str
    preset: str
    knob: Knob
    low_delay: bool | None = None
    keyint: int | None = None
    tune: str | None = None
    options: tuple[tuple[str, str], ...] = ()
    """The user's own, for the encoder."""
    label: str = ""
    ffmpeg: str = ""

    @classmethod
    def parse(cls, text: str) -> Self:
        """From `x264`, `x264:slow`, or `x264:preset=slow:low_delay=true:qp=22,27:refs=1`."""
        if (name := family_named(text)) is None:
            raise SettingError(f"there is no peer {text!r}; the peers are {', '.join(FAMILIES)}")
        if text.count("'") % 2:
            raise SettingError(f"the peer {text!r} has a quote that is never closed")
        family = FAMILIES[name]
        for codec in [family.decoder] if family.container else [family.encoder, family.decoder]:
            if codec not in av.codecs_available:
                raise SettingError(
                    f"the peer {name} is missing: this PyAV was built without {codec}"
                )
        peer = cls(name, family.default_preset, family.knobs[0])
        for word in split_outside_quotes(text, ":")[1:]:
            key, equals, value = (part.strip() for part in word.partition("="))
            if equals:
                peer = peer.with_option(key, value.replace("'", ""))
            elif squeezed(key) == "lowdelay":
                peer = peer.with_option(key, True)
            else:
                is_knob = key.lower() in KNOB_NAMES
                peer = peer.with_option(key, None) if is_knob else peer.with_option("preset", key)
        return peer

    def with_option(self, key: str, value: Any) -> Self:
        key, family = key.lower().lstrip("-"), FAMILIES[self.family]
        if key in KNOB_NAMES:
            knobs = {knob.name: knob for knob in family.knobs}
            if key not in knobs:
                takes = " or ".join(knobs)
                raise SettingError(f"{key} is not a setting of {self.family}, which takes {takes}")
            return replace(self, knob=with_ladder(knobs[key], value))
        if key == "preset":
            if not family.presets:
                raise SettingError(f"{self.family} has no presets")
            return replace(self, preset=choice(f"{self.family}: preset", value, family.presets))
        if squeezed(key) == "lowdelay":
            return replace(self, low_delay=truth(f"{self.family}: low_delay", value))
        if key in ("keyint", "g"):
            return replace(self, keyint=whole_number(f"{self.family}: keyint", value, 1, 10**9))
        if key == "tune" and str(value).lower() in TUNES:
            return replace(self, tune=value.lower())
        spelled = str(int(value) if isinstance(value, bool) else value)
        return replace(self, options=tuple((dict(self.options) | {key: spelled}).items()))

    def under(self, conditions: Conditions, ffmpeg: str = "") -> Self:
        """With the experiment's settings, which stay out of its name."""
        own = {key: getattr(self, key) for key in ("low_delay", "keyint", "tune")}
        settings = conditions.settings_for({k: v for k, v in own.items() if v is not None})
        peer = replace(self, **settings, label=self.name, ffmpeg=ffmpeg)
        setup = peer._setup(self.knob.ladder[0], 1)
        if self.options and not self.runs_programs:
            pyav_stream.check_options(setup)
        if peer._needs_two_passes and setup.passes == 1:
            notices.warning("%s runs in one pass, which costs it bits; PyAV 19 has two", peer.name)
        return peer

    @property
    def text(self) -> str:
        knob = "" if self.knob.name == self._family.knobs[0].name else self.knob.name
        named = {"low_delay": self.low_delay, "keyint": self.keyint, "tune": self.tune}
        pairs = [*(pair for pair in named.items() if pair[1]), *self.options]
        words = (self.family, self.preset, knob, *(f"{k}={spell_option(v)}" for k, v in pairs))
        return ":".join(filter(None, words))

    @property
    def name(self) -> str:
        return self.label or self.text

    @property
    def runs_programs(self) -> bool:
        return bool(self._family.container)

    def settings(self, threads: int) -> dict[str, str]:
        """The options are those of the ladder's first point."""
        setup = self._setup(self.knob.ladder[0], threads)
        settings = {
            "peer": self.text,
            "encoder": setup.family.encoder,
            "decoder": setup.family.decoder,
            "options": " ".join(f"-{key} {value}" for key, value in setup.options.items()),
            "passes": str(setup.passes),
        }
        if self.runs_programs:
            commands = ffmpeg_stream.commands(self.ffmpeg, setup)
            settings["encode"] = ", and then ".join(map(shown, commands))
        return settings

    def digest(self) -> str:
        setup = self._setup(1, 1)
        program = stamp(self.ffmpeg) if self.runs_programs else ""
        libraries = sorted(av.library_versions.items())
        return f"{self.family} {setup.options} {setup.passes} {program} {libraries}"

    @contextmanager
    def encoder(self, setting: float, threads: int) -> Iterator[Encoder]:
        setup = self._setup(setting, threads)
        if self.runs_programs:
            yield partial(ffmpeg_stream.encode, self.ffmpeg, setup)
        else:
            yield partial(pyav_stream.encode, setup)

    @property
    def _family(self) -> Family:
        return FAMILIES[self.family]

    @property
    def _needs_two_passes(self) -> bool:
        return self._family.two_passes and not self.low_delay and self.keyint != 1

    def _setup(self, setting: float, threads: int) -> PeerSetup:
        low_delay, keyint = bool(self.low_delay), self.keyint or USUAL_KEYINT
        # A tuning by the encoder's own name for it takes the place of that for PSNR.
        visual = self.tune == "visual" or (self.family == "x264" and "tune" in dict(self.options))
        wish = Wish(self.preset, self.knob.name, setting, low_delay, keyint, visual, threads)
        options = merged(self._family.options(wish) | {"g": str(keyint)}, dict(self.options))
        passes = 2 if self._needs_two_passes and (self.runs_programs or has_two_passes()) else 1
        return PeerSetup(self._family, options, threads, low_delay, passes)
