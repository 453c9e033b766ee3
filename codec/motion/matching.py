"""Motion on screens: scrolling and moved windows, found by hashes as in H.265's screen tools.

The busiest row of each changed block goes into a hash table. Wherever the frame before has that
row, and the rest of the block too, the vector to there gets a vote.
"""

import numpy as np

from codec.kernels import Int16, Int32, Span, Struct, UInt8, inline, inner, kernel, table, zeros
from codec.kernels.vectors import fill, load, pair_products, total

BLOCK = 16
TABLE_BITS = 16
WINNERS, LEAST_VOTES = 8, 3
"""The most vectors that are returned, and the fewest votes that one must have."""
MOST_VOTES = 4
"""The most votes of one block, since a regular pattern is found all over the picture."""
ENOUGH_BLOCKS = 1000
"""If more have changed, only some of their rows are looked at, which still give votes enough."""
NO_MATCH = 2 * BLOCK * BLOCK
"""More than any count of `mismatches`."""
_FACTORS = table([pow(7, 5 + lane, 32749) | 1 for lane in range(BLOCK)])


class Matcher(Struct):
    current: Span[Int16]
    before: Span[Int16]
    columns: int
    rows: int
    wanted: Span[UInt8]
    busiest: Span[Int32] = zeros(1 << TABLE_BITS)
    """The hash table: 1 more than the offset of a block's busiest row in `current`, or 0."""
    cast: Span[UInt8]
    """How many votes each block has cast."""
    votes: Span[Int32]
    """The `count` vectors that were voted for, as pairs of x and y in whole pixels."""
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
        """The vectors with the most votes, the best first, as rows of x and y in whole pixels."""
        _vote(self)
        vectors, counts = np.unique(
            self.votes.array[: self.count].view(np.int64), return_counts=True
        )
        order = np.argsort(-counts, kind="stable")[: min(WINNERS, np.sum(counts >= LEAST_VOTES))]
        return np.asarray(vectors[order]).view(np.int32).reshape(-1, 2)


@inline
def _hash(row: Span[Int16]) -> int:
    mixed = total(pair_products(load(row, BLOCK), load(_FACTORS, BLOCK)))
    return (mixed ^ mixed >> 13) & ((1 << TABLE_BITS) - 1)


@inner
def mismatches(matcher: Matcher, block: int, dx: int, dy: int) -> int:
    """How many of a block's samples differ at a whole-pixel vector; NO_MATCH outside the frame."""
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
    """Hash the block's row with the most changes between neighbours, if it has at least two."""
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
    """Look up the old frame's rows that start at BLOCK places from `left`, and vote for matches."""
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
    columns, count = matcher.columns, 0
    for block in range(matcher.rows * columns):
        if matcher.wanted[block]:
            _enter(matcher, block)
            count += 1
    spacing = 1 + count // ENOUGH_BLOCKS
    for y in range(BLOCK * matcher.rows):
        for column in range(y % spacing, columns, spacing):
            if matcher.wanted[y // BLOCK * columns + column]:
                _look_for_rows(matcher, BLOCK * column, y)
