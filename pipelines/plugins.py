"""Python files that register stages of a user's own."""

import ast
import hashlib
import os
import sys
import traceback
from dataclasses import dataclass, replace
from pathlib import Path
from types import ModuleType

from bitstream.errors import SettingError
from codec.registry import STAGES
from codec.stage import Stage


@dataclass(frozen=True)
class Plugin:
    """A plug-in's text as it was loaded, which can travel to a worker that lacks the file."""

    path: Path
    source: bytes
    data: tuple[tuple[str, bytes], ...] = ()
    """The names and contents of files beside it, once `with_data` has read them."""

    def with_data(self) -> "Plugin":
        """With the files beside it whose names stand in its text, such as a network's weights."""
        nodes = ast.walk(ast.parse(self.source))
        texts = {node.value for node in nodes if isinstance(node, ast.Constant)}
        named = (path for path in sorted(self.path.parent.glob("*")) if path.name in texts)
        return replace(self, data=tuple((f.name, f.read_bytes()) for f in named if f.is_file()))

    @property
    def files(self) -> dict[Path, bytes]:
        return {self.path: self.source} | {self.path.with_name(n): d for n, d in self.data}

    def run(self) -> None:
        """Execute the file as a module. Compiling the text here avoids stale byte code."""
        module = ModuleType(f"lqv_plugin_{hashlib.sha256(self.source).hexdigest()[:16]}")
        module.__file__ = str(self.path)
        sys.modules[module.__name__] = module
        before = dict(STAGES)
        try:
            exec(compile(self.source, self.path, "exec", dont_inherit=True), vars(module))
        except Exception as error:
            raise SettingError(f"the plug-in {self._locate(error)}") from error
        if before == STAGES:
            raise SettingError(
                f"the plug-in {self.path} registers no stage; put @codec.register above the class"
            )
        _BY_MODULE[module.__name__] = self

    def _locate(self, error: Exception) -> str:
        if isinstance(error, SyntaxError):
            return f"{self.path} is not valid Python: {error}"
        steps = traceback.extract_tb(error.__traceback__)
        line = [step.lineno for step in steps if step.filename == str(self.path)][-1]
        return f"{self.path} failed at line {line}: {type(error).__name__}: {error}"


_BY_MODULE: dict[str, Plugin] = {}


def load_plugin(path: str | os.PathLike[str]) -> None:
    """Run a Python file whose `@codec.register` classes chains and files may then name."""
    try:
        source = Path(path).read_bytes()
    except OSError as error:
        raise SettingError(f"cannot read the plug-in {path}: {error.strerror}") from error
    Plugin(Path(path).absolute(), source).run()


def plugin_of(stage: type[Stage]) -> Plugin | None:
    return _BY_MODULE.get(stage.__module__)
