"""A chain packed with everything of the user's that it needs, to be built on a worker."""

import hashlib
import inspect
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

from codec.chain import Chain, parse_chain
from codec.header import StageRecord, StreamHeader
from codec.options import options_of, spell_option
from codec.registry import STAGES, register
from codec.stage import Stage
from pipelines.plugins import Plugin, plugin_of


def stages_of(chain: Chain) -> Iterator[Stage]:
    """Every stage in order, with the quantizer that a coder holds."""
    for stage in chain.stages:
        yield stage
        yield from (part for part in vars(stage).values() if isinstance(part, Stage))


@dataclass(frozen=True)
class PortableChain:
    text: str
    """The completed chain."""
    user_stages: tuple[Plugin | type[Stage], ...]
    """Stages from entry points, scripts and notebooks travel as pickled classes."""
    files: Mapping[str, bytes]
    """The contents of files that options name, such as a codebook."""

    @classmethod
    def pack(cls, chain: Chain) -> Self:
        stages = list(stages_of(chain))
        own = [type(stage) for stage in stages if not isinstance(STAGES[stage.name], str)]
        values = [getattr(stage, key) for stage in stages for key in _free_options(stage)]
        names = [str(value) for value in values if isinstance(value, str | Path)]
        sources = dict.fromkeys(plugin_of(kind) or kind for kind in own)
        return cls(
            str(chain),
            tuple(each.with_data() if isinstance(each, Plugin) else each for each in sources),
            {name: Path(name).read_bytes() for name in names if Path(name).is_file()},
        )

    @contextmanager
    def unpacked(self, **settings: Any) -> Iterator[Chain]:
        """The chain, with its stages registered in this process."""
        with tempfile.TemporaryDirectory(prefix="lqv-") as folder:
            for number, stage in enumerate(self.user_stages):
                if not isinstance(stage, Plugin):
                    register(stage)
                elif all(f.is_file() and f.read_bytes() == d for f, d in stage.files.items()):
                    stage.run()
                else:  # Tracebacks and the kernel cache read the file, and the plug-in its data.
                    (home := Path(folder, str(number))).mkdir()
                    for path, data in stage.files.items():
                        (home / path.name).write_bytes(data)
                    replace(stage, path=home / stage.path.name).run()
            text = self.text
            for number, (name, data) in enumerate(self.files.items()):
                (copy := Path(folder, _name_of_copy(number, name))).write_bytes(data)
                text = text.replace(f"={spell_option(name)}", f"={spell_option(copy)}")
            yield parse_chain(text, **settings)

    def with_own_names(self, header: StreamHeader) -> StreamHeader:
        """A stored option must name the user's file, and not a worker's copy of it."""
        names = {_name_of_copy(number, name): name for number, name in enumerate(self.files)}

        def mended(record: StageRecord) -> StageRecord:
            settings = {k: names.get(Path(str(v)).name, v) for k, v in record.settings.items()}
            return replace(record, settings=settings)

        return replace(header, stages=tuple(map(mended, header.stages))) if names else header

    def digest(self) -> str:
        """Changes with the chain, the user's code and the files."""
        parts = [self.text.encode(), *map(_code_of, self.user_stages), *self.files.values()]
        return hashlib.sha256(b"".join(hashlib.sha256(part).digest() for part in parts)).hexdigest()


def _name_of_copy(number: int, name: str) -> str:
    return f"copy-{number}-{Path(name).name}"


def _free_options(stage: Stage) -> list[str]:
    return [key for key, option in options_of(stage).items() if option.choices is None]


def _code_of(stage: Plugin | type[Stage]) -> bytes:
    if isinstance(stage, Plugin):
        return b"".join(stage.files.values())
    try:
        return Path(inspect.getfile(stage)).read_bytes()
    except (OSError, TypeError):  # Typed into a notebook or at the prompt.
        import cloudpickle

        return cloudpickle.dumps(stage)
