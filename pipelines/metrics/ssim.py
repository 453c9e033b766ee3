"""Structural similarity of luma, with the settings of Wang, Bovik, Sheikh and Simoncelli (2004)."""

import numpy as np
from skimage.metrics import structural_similarity

from codec.frame import Frame


def ssim(source: Frame, decoded: Frame) -> float:
    return float(
        structural_similarity(
            source.planes[0].astype(np.float32),
            decoded.planes[0].astype(np.float32),
            data_range=source.format.peak,
            gaussian_weights=True,
            sigma=1.5,
            use_sample_covariance=False,
        )
    )
