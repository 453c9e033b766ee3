import ast
import pickle
from graphlib import CycleError, TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import pytest

import codec
import pipelines

ROOT = Path(__file__).parent.parent
FORBIDDEN = {
    "bitstream": {"codec", "pipelines", "av", "cv2"},
    "codec": {"pipelines", "av", "cv2"},
}
PACKAGES = ("bitstream", "codec", "pipelines")


def imports_by_module(root, packages):
    """The modules that each one imports, also in functions and for type checkers only."""
    paths = {
        ".".join(path.relative_to(root).with_suffix("").parts).removesuffix(".__init__"): path
        for package in packages
        for path in (root / package).rglob("*.py")
    }

    def imported(path):
        package = ".".join(path.parent.relative_to(root).parts)
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                module = resolve_name("." * node.level + (node.module or ""), package)
                members = (f"{module}.{alias.name}" for alias in node.names)
                yield from (member if member in paths else module for member in members)

    return {name: set(imported(path)) for name, path in paths.items()}


def circle_in(imports):
    try:
        TopologicalSorter(imports).prepare()
    except CycleError as error:
        return error.args[1][::-1]
    return []


@pytest.mark.parametrize("package", FORBIDDEN)
def test_imports_run_one_way(package):
    imports = imports_by_module(ROOT, [package])
    found = {(module, name.split(".")[0]) for module in imports for name in imports[module]}
    assert package in {name for _, name in found}
    assert {each for each in found if each[1] in FORBIDDEN[package]} == set()


@pytest.mark.parametrize("room", ["format", "decoder"])
def test_decoding_needs_nothing_of_the_encoder(room):
    imports = imports_by_module(ROOT, ["codec"])
    waiting, reached = [name for name in imports if name.startswith(f"codec.hybrid.{room}")], set()
    while waiting:
        reached.add(name := waiting.pop())
        waiting += imports.get(name, set()) - reached
    assert "codec.motion.interpolation" in reached
    later = ("codec.hybrid.decoder",) if room == "format" else ()
    searching = (
        "codec.hybrid.encoder",
        "codec.motion.search",
        "codec.motion.fractions",
        "codec.motion.field",
    )
    assert {name for name in reached if name.startswith((*later, *searching))} == set()


def test_no_modules_import_each_other_in_a_circle():
    assert circle_in(imports_by_module(ROOT, PACKAGES)) == []


def test_no_folders_of_pipelines_import_each_other_in_a_circle():
    folders = {path.parent.name for path in ROOT.glob("pipelines/*/__init__.py")}
    imports = {folder: set() for folder in folders}
    for module, names in imports_by_module(ROOT, ["pipelines"]).items():
        home, *others = (f"{name}..".split(".")[1] for name in (module, *names))
        imports.get(home, set()).update(set(others) & folders - {home})
    assert "media" in imports["live"]
    assert circle_in(imports) == []


@pytest.mark.parametrize(
    "back",
    [
        "import p.a",
        "from . import a",
        "def late():\n    from p.a import name",
        "if TYPE_CHECKING:\n    from .a import Name",
        "from p import offered",
    ],
)
def test_a_circle_is_found_however_it_is_hidden(tmp_path, back):
    (tmp_path / "p").mkdir()
    for name, text in {"__init__": "from p.a import offered", "a": "import p.b", "b": back}.items():
        (tmp_path / f"p/{name}.py").write_text(text)
    assert {"p.a", "p.b"} <= set(circle_in(imports_by_module(tmp_path, ["p"])))


@pytest.mark.parametrize(
    ("module", "names"),
    [
        ("codec.frame", "Colour Filtering Frame MasteringDisplay VideoFormat"),
        ("codec.packet", "Packet StageRecord StreamHeader"),
        ("codec.chain", "Chain"),
        ("pipelines.experiments.results", "ClipInfo CodecInfo Failure Point Results"),
    ],
)
def test_classes_are_still_where_stored_pickles_name_them(module, names):
    for name in names.split():
        found = pickle.loads(f"c{module}\n{name}\n.".encode())
        assert found.__name__ == name
        assert getattr(codec, name, found) is getattr(pipelines, name, found) is found


def test_all_of_the_hybrids_syntax_is_traced():
    """Only `elements.py` calls the range coder, and `magnitudes.py`, which traces for itself."""
    callers = {
        path.name
        for path in ROOT.glob("codec/hybrid/format/**/*.py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.ImportFrom) and node.module == "codec.bits.range_coder"
        if any(alias.name.startswith("code_") for alias in node.names)
    }
    assert callers == {"magnitudes.py"}
