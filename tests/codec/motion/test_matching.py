import numpy as np

from codec.motion.matching import BLOCK, ENOUGH_BLOCKS, Matcher


def test_a_small_window_is_found_beside_a_whole_page_that_scrolls():
    page = np.random.default_rng(0).integers(0, 256, (1100, 1920), np.uint8)
    before, current = page[:1072], page[24:1096].copy()
    current[320:512, 640:896] = before[100:292, 205:461]
    wanted = np.ones((1072 // BLOCK, 1920 // BLOCK), bool)
    assert wanted.sum() > 8 * ENOUGH_BLOCKS
    assert Matcher(current, before, wanted).winners().tolist() == [[0, 24], [-435, -220]]
