"""Sine transforms and none at all beside the DCT, for luma: H.266's MTS and transform skip."""

from codec.hybrid.format.block import ROOT, Block, is_intra
from codec.hybrid.format.contexts import contexts
from codec.hybrid.format.elements import code_unary
from codec.hybrid.format.residual.layout import unit_height, unit_width
from codec.hybrid.format.residual.transform import DCT, FALLING, IDENTITY, RISING
from codec.hybrid.format.sequence import Sequence, uses
from codec.hybrid.format.worker import Worker
from codec.hybrid.tools import BASES
from codec.kernels import inline

BASIS_CHOICES = 6
ACROSS, DOWN = 1, 2
BASIS = contexts("BASIS", 2, 2, BASIS_CHOICES - 1, frozen_row=318)
MOST_RISING = 16
"""Up to this side, an intra unit's default is the DST-VII, as with H.266's implicit MTS."""


@inline
def has_basis_choice(sequence: Sequence, block: Block) -> bool:
    """Whether the tool is on, and both sides of the block's luma units are below 64."""
    return uses(sequence, BASES) and (unit_width(block) | unit_height(block)) < ROOT


@inline
def code_basis_choice(work: Worker, block: Block) -> None:
    if has_basis_choice(work.sequence, block):
        context = BASIS + (2 * is_intra(block) + (block.layout > 0)) * (BASIS_CHOICES - 1)
        block.basis_choice = code_unary(work.coder, context, BASIS_CHOICES - 1, block.basis_choice)


@inline
def basis_along(block: Block, side: int, choice_bit: int) -> int:
    """The transform along a luma unit's `side`, where `choice_bit` is ACROSS or DOWN.

    Choice 0 is the default, and the last is transform skip. Choices 1 to 4 pair the DST-VII and its
    mirror image, except that 1 has the DCT where the DST-VII is the default.
    """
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
