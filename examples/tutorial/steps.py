"""Follows one picture through the papers' stages and the hybrid. docs/tutorial.md tells the story.

python examples/tutorial/steps.py FOLDER    # writes a figure for each step
"""

import sys
from bisect import bisect
from pathlib import Path

import numpy as np
from drawing import arrows, bars, named, numbers, outlined, save, shades, signed

import codec
from pipelines import from_arrays, read_video

CLIP = Path(__file__).parents[2] / "testclips" / "cockatoo.mkv"
folder = Path(sys.argv[1] if len(sys.argv) > 1 else "tutorial")
folder.mkdir(parents=True, exist_ok=True)

with read_video(CLIP, size=(320, 180)) as video:
    clip = list(from_arrays(frame.planes[0][40:168, 144:272] for frame in video.first(9)))
picture = clip[4].planes[0]


def inside(chain, qp=24):
    return list(codec.look_inside(clip | codec.parse_chain(chain, qp=qp)))[4]


def psnr(plane):
    return f"{10 * np.log10(255**2 / np.mean((plane - picture.astype(float)) ** 2)):.1f} dB"


def cost(insides):
    return f"{len(insides.packet.data):,} bytes, {psnr(insides.frame.planes[0])}"


def result(insides):
    return shades(insides.frame.planes[0], note=cost(insides))


def measured(plane):
    return shades(plane, note=psnr(plane))


def spectrum(plane):
    window = np.outer(*map(np.hanning, plane.shape))
    magnitudes = abs(np.fft.fftshift(np.fft.fft2(plane * window)))
    return shades(20 * np.log10(magnitudes + 1) // 4, 5, 20, note="zero frequency in the middle")


def figure(name, panels):
    save(folder / f"{name}.png", panels)


figure("picture", {f"Frame {number}": shades(clip[number].planes[0]) for number in (0, 4, 8)})

# The conditional median
chances = np.random.default_rng(0).random(picture.shape)
specked = codec.Frame.from_array(np.where(chances < 0.03, 255, picture))
(cleaned,) = [specked] | codec.ConditionalMedian()
figure(
    "median",
    {
        "With 3% white specks": measured(specked.planes[0]),
        "The samples that it replaces": shades(255 * (cleaned.planes[0] == specked.planes[0])),
        "The result": measured(cleaned.planes[0]),
    },
)

# Quincunx sampling
quincunx = codec.Quincunx()
packed = quincunx.apply(clip[4])
restored = quincunx.restore(packed, clip[4].format)
figure(
    "quincunx",
    {
        "The picture's spectrum": spectrum(picture),
        "Half the samples, packed": shades(packed.planes[0]),
        "Restored": measured(restored.planes[0]),
        "Its spectrum": spectrum(restored.planes[0]),
    },
)

# Vector quantization, and its cache
plain, cached = inside("pcm,vq,fixed"), inside("pcm,cache-vq,fixed")
is_hit = cached.symbols[0][..., 0] == 1
figure(
    "vq",
    {
        "A codeword for each 4x4 block": result(plain),
        "With a cache": result(cached),
        f"{is_hit.mean():.0%} of the blocks hit it": named(
            np.where(is_hit, "hit", "miss"), ("hit", "miss")
        ),
    },
)

# DPCM
still, moved = inside("dpcm,e16"), inside("dpcm:motion=true,e16")
wanted = picture - moved.prediction[0]
figure(
    "dpcm",
    {
        "Less the frame before": signed(picture - still.prediction[0]),
        "The vectors": arrows(picture, moved.motion),
        "Less the moved frame before": signed(wanted),
        "The residual that is sent": signed(moved.residual[0]),
    },
)

# E16
blocks = wanted.reshape(32, 4, 32, 4).swapaxes(1, 2)
busiest = np.unravel_index((blocks**2).sum((2, 3)).argmax(), (32, 32))
points = moved.points[0][busiest].reshape(-1, 4, 4)
codeword = moved.codewords[0][busiest].reshape(4, 4)
most = abs(blocks[busiest]).max()
figure(
    "e16",
    {
        "The busiest block": numbers(blocks[busiest], most),
        "The first stage's point": numbers(points[0], 1),
        "The second stage's point": numbers(points[1], 1),
        f"The sum of {points.any((1, 2)).sum()} stages, with gains": numbers(codeword, most),
    },
)

# The hexagonal DCT
hexagonal = inside("hdct:motion=true,scalar")
coefficients = hexagonal.codewords[0][hexagonal.is_coded[0]]
energies = (coefficients.astype(float) ** 2).sum(0)
figure(
    "hdct",
    {
        "The residual that is sent": signed(hexagonal.residual[0]),
        "Percent of its energy, by coefficient": bars(
            {str(place): 100 * each / energies.sum() for place, each in enumerate(energies)}
        ),
        "The result": result(hexagonal),
    },
)

# Entropy coding
coded = {code: inside(f"dpcm:motion=true,e16,{code}") for code in ("fixed", "huffman", "range")}
bits = coded["range"].blocks["bits"].reshape(8, 8)
figure(
    "entropy",
    {
        "Bytes for the same symbols": bars({k: len(v.packet.data) for k, v in coded.items()}),
        "Bits of each 16x16 block": numbers(bits.round(), bits.max()),
        "The result": result(coded["range"]),
    },
)

# The hybrid
frames = list(codec.look_inside(clip | codec.Hybrid(qp=24, tune="psnr", pyramid=8)))
hybrid = frames[4]
labels = [f"{each.frame_type}{each.number}" for each in frames]
figure(
    "frames",
    {
        "Bytes": bars({labels[each.number]: len(each.packet.data) for each in frames}),
        "QP": bars({labels[each.number]: each.qp for each in frames}),
    },
)

kinds = hybrid.blocks["kind"][hybrid.block_numbers]
vector_counts = (hybrid.blocks["references"] >= 0).sum(1)[hybrid.block_numbers]
figure(
    "blocks",
    {
        "Kinds of block": outlined(
            named(kinds, ("skip", "merge", "inter", "intra")), hybrid.blocks
        ),
        "Vectors in a block": outlined(
            named(vector_counts.astype(str), ("2", "1", "0")), hybrid.blocks
        ),
        "Motion in one frame's time": arrows(picture, hybrid.motion),
    },
)

missed = picture - hybrid.prediction[0]
figure(
    "prediction",
    {
        "The prediction": measured(hybrid.prediction[0]),
        "What it misses": signed(missed),
        "The residual that is sent": signed(hybrid.residual[0]),
        "Their sum, unfiltered": measured(hybrid.unfiltered[0]),
    },
)

groups = hybrid.levels[0].reshape(32, 4, 32, 4).swapaxes(1, 2) / 2
fullest = np.unravel_index(np.count_nonzero(groups, (2, 3)).argmax(), (32, 32))
classes = hybrid.classes[0].repeat(4, 0).repeat(4, 1)
figure(
    "levels",
    {
        "Coefficients, in steps": outlined(signed(hybrid.levels[0] / 2, 2), hybrid.blocks),
        "Each group's class": outlined(
            named(classes, ("zero", "sparse", "whole", "half")), hybrid.blocks
        ),
        f"The fullest group: {hybrid.classes[0][fullest]}": numbers(
            groups[fullest], abs(groups[fullest]).max()
        ),
    },
)

deblocked, filtered = hybrid.after["deblocking"][0], hybrid.after["wiener"][0]
figure(
    "filters",
    {
        "What deblocking changes": signed(deblocked - hybrid.unfiltered[0], 2),
        "What the Wiener filter changes": signed(filtered - deblocked, 2),
        "The result": result(hybrid),
    },
)


def within(budget, chain):
    def size_at(qp):
        return sum(len(packet.data) for packet in clip | codec.parse_chain(chain, qp=qp))

    qp = bisect(range(51), False, key=lambda qp: size_at(qp) <= budget)
    plane = inside(chain, qp).frame.planes[0]
    return shades(plane, note=f"{size_at(qp):,} bytes for nine frames; {psnr(plane)}")


figure(
    "budget",
    {
        "The paper's: DPCM, E16 and Huffman": within(2000, "dpcm,e16:stages=2,huffman"),
        "With motion and the range coder": within(2000, "dpcm:motion=true,e16,range"),
        "The hybrid": within(2000, "hybrid:tune=psnr"),
    },
)
