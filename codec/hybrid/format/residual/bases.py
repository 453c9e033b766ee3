"""Sine transforms and none at all beside the DCT, for luma: H.266's MTS and transform skip."""

from codec.hybrid.format.block import ROOT, Block, is_intra
from codec.hybrid.format.contexts import contexts
from codec.hybrid.format.elements import code_unary
from codec.hybrid.format.residual.transform import DCT, FALLING, IDENTITY, RISING
from codec.hybrid.format.sequence import Sequence, uses
from codec.hybrid.format.worker import Worker
from codec.hybrid.tools import BASES
from codec.kernels import inline

BASIS_CHOICES = 6
BASIS = contexts("BASIS", 2, 2, BASIS_CHOICES - 1, frozen_row=318)
MOST_RISING = 16
"""Up to this side, an intra unit has the rising basis unless it says otherwise."""


@inline
def has_basis_choice(sequence: Sequence, block: Block) -> bool:
    return uses(sequence, BASES) and (block.width | block.height) >> block.four_units < ROOT


@inline
def code_basis_choice(work: Worker, block: Block) -> None:
    if has_basis_choice(work.sequence, block):
        context = BASIS + (2 * is_intra(block) + block.four_units) * (BASIS_CHOICES - 1)
        block.basis_choice = code_unary(work.coder, context, BASIS_CHOICES - 1, block.basis_choice)


@inline
def basis_along(block: Block, side: int, choice_bit: int) -> int:
    """The basis of one direction of a luma unit: 1 across, 2 down."""
    choice = block.basis_choice
    if choice == BASIS_CHOICES - 1:
        return IDENTITY
    # The error of an intra prediction rises away from the edge that it starts at.
    rises = is_intra(block) and side <= MOST_RISING
    if choice == 0:
        return RISING if rises else DCT
    if choice == 1 and rises:
        return DCT
    return FALLING if (choice - 1) & choice_bit else RISING
