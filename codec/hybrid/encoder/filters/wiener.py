"""Fits a frame's Wiener filters by least squares."""

import numpy as np

from codec.bits.range_coder import BIT
from codec.hybrid.encoder.filters.fitting import Observer, Workplace
from codec.hybrid.encoder.filters.wiener_sums import CLASSES, SQUARED_UNIT, TERMS, WienerObserver
from codec.hybrid.encoder.search.state import Target
from codec.hybrid.format.block import CELL
from codec.hybrid.format.filters.classes import LUMA_CLASSES
from codec.hybrid.format.filters.wiener import (
    FEATURES,
    LANE_SHIFT,
    MOST_LUMA_FILTERS,
    MOST_WEIGHT,
    WEIGHT_BITS,
    Wiener,
)

WEIGHT_BITS_AT_ZERO = WEIGHT_BITS_PER_OCTAVE = 1.5
"""About the bits of a weight: so many, and so many more for each doubling of its size."""
RIDGE = 0.04
"""The bits charged for a squared weight, which draws doubtful weights towards zero."""
DISCOUNT = 0.85
"""The share of a filter's saving on the observed samples that is believed."""


LOWER = np.tri(TERMS, dtype=bool)


def _solve(sums: np.ndarray) -> np.ndarray:
    """Solve the normal equations for each of a stack of covariance matrices, and round.

    A matrix has the features and then the error, and is scaled so that squared error counts in
    bits.
    """
    scale = 1 << WEIGHT_BITS
    damping = np.eye(FEATURES) * RIDGE * scale**2
    exact = np.linalg.solve(sums[:, :-1, :-1] + damping, sums[:, :-1, -1:])[..., 0]
    return np.clip(np.rint(exact * scale), -MOST_WEIGHT, MOST_WEIGHT)


def _savings(sums: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The bits' worth of error that each filter (a column) saves on each class (a row)."""
    full = np.append(weights / (1 << WEIGHT_BITS), -np.ones((len(weights), 1)), axis=1)
    return sums[:, -1:, -1] - ((full @ sums) * full).sum(-1)


def _bits(weights: np.ndarray) -> np.ndarray:
    return (WEIGHT_BITS_AT_ZERO + WEIGHT_BITS_PER_OCTAVE * np.log2(1 + np.abs(weights))).sum(-1)


def _fit_luma(sums: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Cluster the classes as in k-means. Returns the filters, and each class's choice.

    Filters are added while they pay, each seeded by the class that the others serve worst.
    """
    own = _solve(sums)
    own_savings = _savings(sums, own).diagonal()
    best, best_saving = (own[:0], np.zeros(len(sums), int)), 0.0
    weights = _solve(sums.sum(0, keepdims=True))
    while True:
        savings = _savings(sums, weights)
        saving = savings.max(1).sum() - _bits(weights).sum() - len(sums) * np.log2(len(weights))
        if saving <= best_saving:
            return best
        best, best_saving = (weights, savings.argmax(1)), saving
        if len(weights) == MOST_LUMA_FILTERS:
            return best
        weights = np.vstack([weights, own[np.argmax(own_savings - savings.max(1))]])
        for _ in range(2):
            members = _savings(sums, weights).argmax(1) == np.arange(len(weights))[:, None]
            weights = _solve(np.tensordot(members, sums, 1))


class WienerFitter:
    def __init__(self, wiener: Wiener, workplace: Workplace) -> None:
        sequence, effort = workplace.writer.sequence, workplace.effort
        self.wiener, wiener.is_classified, self.is_quick = wiener, True, effort.quick_wiener
        self.to_lanes = np.resize([1, wiener.odd_sign], (FEATURES, 1)) << LANE_SHIFT
        self.spacing = max(sequence.width * sequence.height // effort.wiener_samples, 1)
        self.sums = self.all_sums = np.zeros((sequence.rows, CLASSES, TERMS, TERMS), np.float32)
        if self.is_quick:
            wiener.classes.array.fill(LUMA_CLASSES - 1)
            self.sums = self.all_sums[:, LUMA_CLASSES - 1 :]

    def new_observer(self) -> Observer:
        return WienerObserver(
            wiener=self.wiener, spacing=self.spacing, is_quick=self.is_quick, all_sums=self.all_sums
        )

    def _take_sums(self, target: Target) -> np.ndarray:
        """The frame's covariance matrices, scaled to bits. The next frame's start from zero."""
        lower = self.sums.sum(0, float)
        self.sums.fill(0)
        sums = np.where(LOWER, lower, lower.swapaxes(1, 2))
        sums *= DISCOUNT * SQUARED_UNIT * (target.prices.array.mean() * self.spacing) / BIT
        sums[-2:] *= target.weights.array[1:, None, None]
        return sums

    def rest(self) -> None:
        self.wiener.luma_filters = 0
        self.wiener.choices.array.fill(0)

    def fit(self, target: Target) -> None:
        wiener, sums = self.wiener, self._take_sums(target)
        choices, weights = wiener.choices.array, wiener.weights.array.reshape(-1, FEATURES, CELL)
        filters = _solve(sums[-3:])  # for luma's last class, U and V
        pays = _savings(sums[-3:], filters).diagonal() > _bits(filters)
        if self.is_quick:
            luma, choices[:LUMA_CLASSES] = filters[: int(pays[0])], 0
        else:
            luma, choices[:LUMA_CLASSES] = _fit_luma(sums[:LUMA_CLASSES])
        wiener.luma_filters = len(luma)
        choices[LUMA_CLASSES:] = pays[1:] * (MOST_LUMA_FILTERS, MOST_LUMA_FILTERS + 1)
        weights[: len(luma)] = luma[..., None] * self.to_lanes
        weights[MOST_LUMA_FILTERS:] = filters[1:, :, None] * self.to_lanes
