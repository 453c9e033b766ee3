"""Which file in the folder of `--out-dir` is each input's, also after earlier runs."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from functools import cache
from itertools import chain, count, takewhile
from pathlib import Path

from pipelines.cli.naming import first_names, possible_names, sources_for
from pipelines.jobs.origin import Origin
from pipelines.jobs.recipe import INPUT, digest_of
from pipelines.jobs.work_folder import ENDING, RECIPE, result_in, work_folder_of
from pipelines.notices import notices


def targets_in(
    folder: Path, names: list[str], origin_of: Callable[[str], Origin | None]
) -> dict[str, Path]:
    """By input: the output that it had before, or else a name that is nobody else's."""
    places = {source: folder / place for source, place in sources_for(folder, names).items()}
    outputs_in, said_by = cache(_outputs_in), cache(_said_by)
    found: dict[str, Path] = {}
    taken: set[str] = set()

    def earlier(base: Path) -> list[Path]:
        return outputs_in(base.parent).get(base.name.casefold(), [])

    def give(source: str, target: Path) -> None:
        found[source] = target
        taken.add(_key(target))

    for sign in ("path", "content"):  # By its content an input is known after a move.
        for source in (source for source in places if source not in found):
            for path in chain.from_iterable(map(earlier, possible_names(source, places[source]))):
                said, own = _key(path) not in taken and said_by(path), origin_of(source)
                if said and own and getattr(said, sign) == getattr(own, sign):
                    give(source, path)
                    break
    wishes = {source: wish for source, wish in first_names(places).items() if source not in found}
    rivals = Counter(map(_key, wishes.values()))
    for source, wish in wishes.items():
        taken.update(_key(path) for path in earlier(wish) if said_by(path))
        in_a_row = takewhile(Path.exists, _numbered(wish))
        unknown = [path for path in in_a_row if _key(path) not in taken]
        if len(unknown) > rivals[_key(wish)]:
            notices.warning("%s and its namesakes are of unknown inputs, and stay", unknown[0])
            taken.update(map(_key, unknown))
        give(source, next(path for path in _numbered(wish) if _key(path) not in taken))
        rivals[_key(wish)] -= 1
    return {source: found[source] for source in places}


def _outputs_in(folder: Path) -> dict[str, list[Path]]:
    """Finished or not, by the names that they may have been numbered from, in lower case."""
    outputs = defaultdict(list)
    for name in sorted({path.name.removesuffix(ENDING) for path in folder.glob("*.lqv*")}):
        if name.endswith(".lqv"):
            stem = name.removesuffix(".lqv").casefold()
            for base in {stem, re.sub(r"-[2-9]$|-[1-9][0-9]+$", "", stem)}:
                outputs[base].append(folder / name)
    return outputs


def _said_by(output: Path) -> Origin | None:
    """Before there is an output, its work folder knows the input's content."""
    if output.exists():
        return Origin.read(output) if output.is_file() else None
    recipe = result_in(work_folder_of(output) / RECIPE)
    return recipe and Origin(b"", digest_of(recipe.note[INPUT]), b"", b"")


def _numbered(base: Path) -> Iterator[Path]:
    return (base.with_name(f"{base.name}{f'-{n}' * (n > 1)}.lqv") for n in count(1))


def _key(path: Path) -> str:
    """Some file systems do not tell capitals from small letters."""
    return str(path).casefold()
