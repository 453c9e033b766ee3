"""Tools, frames and contexts: what a frame is made of, and what it takes from earlier ones."""

from dataclasses import dataclass, field, replace
from math import prod
from types import SimpleNamespace

import numpy as np

from tests.reference.background import keep_background, refer_to_background
from tests.reference.common import REPOSITORY, RangeDecoder, clamp, length, reached, table_rows

SKIP, MERGE, INTER, INTRA, COPY = "skip", "merge", "inter", "intra", "copy"
ORDINARY, SCREEN, REPEAT = "ordinary", "screen", "repeat"
TOOL_BITS = {
    name: int(bit)
    for page in ("format/hybrid.md", "format/hybrid-2.md", "format/hybrid-3.md")
    for bit, name in table_rows(page, r"\| (\d+) \| `([a-z_]+)` ")
}
CHROMA_SHIFTS = {"gray": [], "420": [(1, 1)] * 2, "422": [(1, 0)] * 2, "444": [(0, 0)] * 2}
PRIORS = np.fromfile(REPOSITORY / "codec/hybrid/priors.npy", "<u2", offset=128).reshape(12, 2530, 2)
SECOND_PRIORS = dict(np.load(REPOSITORY / "codec/hybrid/priors-3.npz"))
UNTRAINED = [
    (name, [int(side) for side in sides.split("x")], int(start or 32768))
    for page in ("format/hybrid-2.md", "format/screen.md", "format/hybrid-3.md")
    for name, sides, start in table_rows(page, r"`([A-Z_]+)` \(([\d x]+)\)(?: \| (\d+))?")
]
STARTS = [[start, 0] for _, shape, start in UNTRAINED for _ in range(prod(shape))]


def _context_arrays():
    rows = table_rows("format/hybrid.md", r"`([A-Z_]+)` \| (\d+) \| ([\d x]+) \|")
    for name, first, sides in rows:
        shape = [int(side) for side in sides.split("x")]
        yield name, (int(first) + np.arange(prod(shape))).reshape(shape).tolist()
    first = PRIORS.shape[1]
    for name, shape, _ in UNTRAINED:
        yield name, (first + np.arange(prod(shape))).reshape(shape).tolist()
        first += prod(shape)


C = SimpleNamespace(**dict(_context_arrays()))
"""The number of each context, as C.SPLIT[size][four][neighbours]."""


@dataclass
class Area:
    x: int
    y: int
    w: int
    h: int
    above_right: int = 1
    below_left: int = 0

    @property
    def size(self):
        return length(self.w * self.h) - 7

    @property
    def samples(self):
        return np.s_[self.y : self.y + self.h, self.x : self.x + self.w]

    def shrunk(self, sx, sy):
        return replace(self, x=self.x >> sx, y=self.y >> sy, w=self.w >> sx, h=self.h >> sy)

    def quarters(self):
        x, y, w, h = self.x, self.y, self.w // 2, self.h // 2
        return [
            Area(x, y, w, h, 1, 1),
            Area(x + w, y, w, h, self.above_right, 0),
            Area(x, y + h, w, h, 1, self.below_left),
            Area(x + w, y + h, w, h, 0, 0),
        ]

    def rows(self):
        x, y, w, h = self.x, self.y, self.w, self.h // 2
        return [Area(x, y, w, h, self.above_right, 1), Area(x, y + h, w, h, 0, self.below_left)]

    def columns(self):
        x, y, w, h = self.x, self.y, self.w // 2, self.h
        return [Area(x, y, w, h, 1, self.below_left), Area(x + w, y, w, h, self.above_right, 0)]

    def strips(self, columns, four):
        halve = Area.columns if columns else Area.rows
        return [strip for half in halve(self) for strip in (halve(half) if four else [half])]

    def covers(self, x, y):
        return self.x <= x < self.x + self.w and self.y <= y < self.y + self.h


@dataclass
class Unit:
    plane: int
    area: Area
    coded: bool
    levels: np.ndarray | None = None
    colours: list | None = None
    mode: int | None = None
    """Unless it has its block's."""


@dataclass
class Block:
    area: Area
    qp: int
    kind: str = INTRA
    mode: int = 0
    chroma_mode: int = 0
    motion: tuple = ()
    """Two hypotheses, each (reference, (x, y))."""
    basis_choice: int | None = None
    units: list = field(default_factory=list)
    copy: tuple | None = None
    painted: set = field(default_factory=set)
    """Of planes."""

    def mode_of(self, unit):
        return self.mode if unit.mode is None else unit.mode


@dataclass
class Memory:
    """What one screen leaves to the next, besides contexts."""

    vectors: list = field(default_factory=lambda: [(0, 0)] * 16)
    recent: list = field(default_factory=lambda: [[0] * 3 for _ in range(3)])
    cache: dict = field(default_factory=dict)


class Frame:
    """A frame from its header on. Once it is decoded, `planes` is its picture."""

    def __init__(self, data, format, flags):
        header = int.from_bytes(data[:2])
        self.qp, self.layer = header >> 10, header >> 7 & 7
        self.order_change = (header & 63) - (header & 64)
        self.tools = SimpleNamespace(**{name: flags >> bit & 1 for name, bit in TOOL_BITS.items()})
        self.width, self.height = -(-format.width // 8) * 8, -(-format.height // 8) * 8
        self.shifts = [(0, 0), *CHROMA_SHIFTS[format.layout]]
        self.planes = [
            np.zeros((self.height >> sy, self.width >> sx), np.int64) for sx, sy in self.shifts
        ]
        self.luma_prediction = np.zeros_like(self.planes[0])
        self.offsets, self.deblocking_offset = [0, -3, -3], 0
        self.finely, self.zone_qps, self.grain = 0, {}, None
        self.order, self.references, self.distances = 0, [], []
        self.is_background, self.lasting = False, {}
        self.blocks, self.cells, self.fades = [], {}, {}
        self.kind, self.memory, self.bit_depth = ORDINARY, Memory(), format.bit_depth
        self.colours = [{} for _ in self.planes]
        self.coder = RangeDecoder(data[2:], None)

    def at(self, x, y):
        return self.cells.get((x >> 3, y >> 3))

    def beside(self, area):
        """The blocks to the left of and above the area's first sample."""
        return [*filter(None, (self.at(area.x - 1, area.y), self.at(area.x, area.y - 1)))]

    def flows(self, motion):
        first, second = (self.distances[reference] for reference, _ in motion)
        return self.tools.flow and first * second < 0

    def add(self, block):
        area = block.area
        self.blocks.append(block)
        for y in range(area.y, area.y + area.h, 8):
            for x in range(area.x, area.x + area.w, 8):
                self.cells[x >> 3, y >> 3] = block

    def forerunners_among(self, group):
        """`group` is the frames that were coded before this one, from its key frame on."""
        if not self.tools.temporal_layers:
            return group
        forerunners = group[:1] + [frame for frame in group[1:] if frame.layer <= self.layer]
        if group:
            reached["follows the frame before", forerunners[-1] is group[-1]] += 1
        return forerunners

    def follow(self, earlier):
        """Take order and references from the forerunners."""
        if not earlier:
            return
        self.order = earlier[-1].order + self.order_change
        kept = [
            frame
            for layer in range(7)
            for frame in [each for each in earlier if each.layer == layer][-1 if layer else -2 :]
        ]
        background = keep_background(earlier, kept)
        if self.tools.temporal_layers:
            kept = [frame for frame in kept if frame.layer <= self.layer]
        kept.sort(key=lambda frame: (abs(frame.order - self.order), frame.order))
        nearest = [frame for frame in kept if frame.order < self.order][:1]
        nearest += [frame for frame in kept if frame.order > self.order][:1]
        others = [frame for frame in kept if frame not in nearest and frame.layer <= self.layer]
        self.references = (nearest + others)[:4]
        if background:
            refer_to_background(self, background, earlier)
        self.distances = [clamp(self.order - frame.order, -255, 255) for frame in self.references]

    def inherit(self, earlier):
        """Take contexts and memory from the same frames, once the kind is known."""
        if self.tools.temporal_layers and self.layer:
            peers = [f for f in earlier[1:] if f.kind != REPEAT and f.layer == self.layer]
            reached["layer inherits", (self.kind, peers[-1].kind if peers else None)] += 1
        elif self.kind == SCREEN:
            peers = [frame for frame in earlier if frame.kind == SCREEN]
        else:
            peers = [f for f in earlier[1:] if f.kind == ORDINARY and f.layer == self.layer]
        self.coder.states = list(peers[-1].coder.states) if peers else self._prior()
        if peers:
            self.memory = peers[-1].memory
        if earlier:
            reached["inherits", (self.kind, earlier[-1].kind, bool(peers))] += 1

    def _prior(self):
        kind = 0 if self.order_change == 0 else 1 + min(self.layer // 2, 2)
        number = 3 * kind + (self.qp >= 24) + (self.qp >= 32)
        prior = PRIORS[number].tolist() + STARTS
        for name, rows in SECOND_PRIORS.items() if self.tools.second_priors else []:
            starts = rows[[number, -1]].T.tolist()
            for context, start in zip(np.ravel(getattr(C, name)), starts, strict=True):
                prior[context] = start
        return [[chance, chance, seen] for chance, seen in prior]
