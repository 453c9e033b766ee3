"""Motion on screens: scrolling and moved windows, found by hashes as in HEVC's screen tools.

The busiest row of each changed block goes into a table. Wherever the frame before has that row and
the rest of the block too, the way there gets a vote.
"""

import numpy as np

from codec.kernels import Int16, Int32, Span, Struct, UInt8, inline, inner, kernel, table, zeros
from codec.kernels.vectors import fill, load, pair_products, total

BLOCK = 16
TABLE_BITS = 16
WINNERS, LEAST_VOTES = 8, 3
MOST_VOTES = 4
"""Of one block, since a pattern is found all over the picture."""
NO_MATCH = 2 * BLOCK * BLOCK
_FACTORS = table([pow(7, 5 + lane, 32749) | 1 for lane in range(BLOCK)])


class Matcher(Struct):
    current: Span[Int16]
    before: Span[Int16]
    columns: int
    rows: int
    wanted: Span[UInt8]
    busiest: Span[Int32] = zeros(1 << TABLE_BITS)
    """By its hash, 1 more than where a block's busiest row begins."""
    cast: Span[UInt8]
    votes: Span[Int32]
    """Pairs of x and y."""
    count: int

    def __init__(self, current: np.ndarray, before: np.ndarray, wanted: np.ndarray) -> None:
        """`wanted` says of each block whether it is to be looked for."""
        planes = np.empty((2, *(BLOCK * count for count in wanted.shape)), np.int16)
        height, width = current.shape
        planes[0, :height, :width], planes[1, :height, :width] = current, before
        planes[:, height:] = planes[:, :, width:] = 0
        super().__init__(current=planes[0], before=planes[1], wanted=wanted.astype(np.uint8))
        self.update(rows=wanted.shape[0], columns=wanted.shape[1])
        self.update(cast=np.zeros(wanted.size, np.uint8))
        self.update(votes=np.zeros((MOST_VOTES * wanted.size, 2), np.int32))

    def winners(self) -> np.ndarray:
        """The ways with the most votes, the best first, as rows of x and y."""
        _vote(self)
        ways, counts = np.unique(self.votes.array[: self.count].view(np.int64), return_counts=True)
        order = np.argsort(-counts, kind="stable")[: min(WINNERS, np.sum(counts >= LEAST_VOTES))]
        return np.asarray(ways[order]).view(np.int32).reshape(-1, 2)


@inline
def _hash(row: Span[Int16]) -> int:
    mixed = total(pair_products(load(row, BLOCK), load(_FACTORS, BLOCK)))
    return (mixed ^ mixed >> 13) & ((1 << TABLE_BITS) - 1)


@inner
def mismatches(matcher: Matcher, block: int, dx: int, dy: int) -> int:
    width, height = BLOCK * matcher.columns, BLOCK * matcher.rows
    x, y = block % matcher.columns * BLOCK, block // matcher.columns * BLOCK
    if not (0 <= x + dx <= width - BLOCK and 0 <= y + dy <= height - BLOCK):
        return NO_MATCH
    count = fill(0, np.int16, BLOCK)
    for at in range(y * width + x, (y + BLOCK) * width, width):
        found = load(matcher.before + (at + dy * width + dx), BLOCK)
        difference = load(matcher.current + at, BLOCK) - found
        count -= (difference | 0 - difference) < 0
    return total(count)


@inner
def _enter(matcher: Matcher, block: int) -> None:
    width, most = BLOCK * matcher.columns, 1
    corner, busiest = BLOCK * (block // matcher.columns * width + block % matcher.columns), -1
    for at in range(corner, corner + BLOCK * width, width):
        steps = 0
        for x in range(at, at + BLOCK - 1):
            steps += matcher.current[x] != matcher.current[x + 1]
        if steps > most:
            most, busiest = steps, at
    if busiest >= 0:
        matcher.busiest[_hash(matcher.current + busiest)] = busiest + 1


@inner
def _look_for_rows(matcher: Matcher, left: int, y: int) -> None:
    columns, width = matcher.columns, BLOCK * matcher.columns
    for x in range(left, min(left + BLOCK, width - BLOCK + 1)):
        at = matcher.busiest[_hash(matcher.before + (y * width + x))] - 1
        if at < 0:
            continue
        row, column = at // width, at % width
        block, dx, dy = row // BLOCK * columns + column // BLOCK, x - column, y - row
        if matcher.cast[block] < MOST_VOTES and not mismatches(matcher, block, dx, dy):
            matcher.cast[block] += 1
            matcher.votes[2 * matcher.count], matcher.votes[2 * matcher.count + 1] = dx, dy
            matcher.count += 1


@kernel
def _vote(matcher: Matcher) -> None:
    """Only changed blocks are searched: whatever moved has left its old place."""
    columns = matcher.columns
    for block in range(matcher.rows * columns):
        if matcher.wanted[block]:
            _enter(matcher, block)
    for y in range(BLOCK * matcher.rows):
        for column in range(columns):
            if matcher.wanted[y // BLOCK * columns + column]:
                _look_for_rows(matcher, BLOCK * column, y)
