"""Train the codebooks that ship with lqv: python -m tools.train_codebooks FOLDER

Stored files name the shipped codebooks, so those in codec/quantizers/codebooks never change.
Residuals come from the encoder's closed loop, so a later encoder trains slightly different ones.
"""

import sys
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
from skimage import color, data

from codec.frame import Frame, VideoFormat
from codec.quantizers.codebook import Codebook
from codec.quantizers.lbg import grow
from codec.quantizers.trained_shapes import SHIPPED_SHAPES
from codec.quantizers.training import training_vectors
from codec.quantizers.vq import SHIPPED_ENTRIES
from pipelines import read_video
from tools.material import CLIPS, TESTCLIPS
from tools.targets import check_new

PICTURES = ("camera", "astronaut", "coffee")  # CC0 or public domain, from scikit-image.
SEED = 0


def pictures() -> Iterator[list[Frame]]:
    for name in PICTURES:
        picture = getattr(data, name)()
        if picture.ndim == 3:
            picture = np.rint(255 * color.rgb2gray(picture)).astype(np.uint8)
        yield [Frame((picture,), VideoFormat(picture.shape[1], picture.shape[0], "gray"))]


def main(folder: Path) -> None:
    for path in folder.glob("*.lqvc"):
        check_new(path)
    folder.mkdir(parents=True, exist_ok=True)
    pixels = training_vectors(pictures(), "pixels", SEED)
    clips: list[Iterable[Frame]] = [*pictures(), *(read_video(TESTCLIPS / name) for name in CLIPS)]
    residuals = training_vectors(clips, "residual", SEED)
    for kind, vectors, sizes in (
        ("pixels", pixels, SHIPPED_ENTRIES),
        ("residual", residuals, SHIPPED_ENTRIES),
        ("shapes", residuals, (SHIPPED_SHAPES,)),
    ):
        for codewords in grow(vectors, max(sizes), SEED, shapes=kind == "shapes"):
            if len(codewords) in sizes:
                path = folder / f"{kind}-{len(codewords)}.lqvc"
                path.write_bytes(Codebook(kind, codewords).to_bytes())
                print(path)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]))
