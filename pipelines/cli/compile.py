"""lqv compile"""

from typing import Annotated

import typer

from bitstream.errors import LqvError


def compile(
    portable: Annotated[
        bool,
        typer.Option("--portable", help="Also for the other processors that may run this install."),
    ] = False,
) -> None:
    """Compile every kernel now, so that no later run has to wait."""
    from codec.kernels.ahead import compile_all
    from codec.kernels.cache import SHIPPED, cache_folder
    from codec.kernels.machine import common_processors, this_processor

    processors = dict.fromkeys([this_processor(), *(common_processors() if portable else [])])
    names = compile_all(processors)
    place = SHIPPED if all((SHIPPED / name).exists() for name in names) else cache_folder()
    if place is None:
        raise LqvError("the kernels cannot be kept: set LQV_CACHE_DIR to a folder of your own")
    print(f"{len(names)} kernels for {', '.join(each.name for each in processors)} are in {place}")
