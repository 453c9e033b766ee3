"""A scene as one image: the panels, and below them the figures, the graph and the keys."""

from dataclasses import replace
from functools import lru_cache

import cv2
import numpy as np

from pipelines.live.scene import GRAPH_FRAMES, Bar, Scene, View
from pipelines.live.views import Bgr, Panel, Viewport, panel

PAIR_BOX, SINGLE_BOX = (640, 480), (1280, 720)
MARGIN = 12
CAPTION_HEIGHT, DASHBOARD_HEIGHT, KEYS_HEIGHT = 32, 96, 34
LEAST_WIDTH, LEAST_CAPTION_WIDTH = 1100, 440
FIGURE_WIDTH = 112
MOST_OBLONG = 6
BACKGROUND: Bgr = (30, 26, 24)
INSET: Bgr = (50, 44, 40)
BRIGHT: Bgr = (242, 238, 235)
DIM: Bgr = (170, 158, 150)
ACCENT: Bgr = (250, 180, 80)
ALERT: Bgr = (80, 190, 255)
SMALL, MEDIUM, LARGE = 0.45, 0.52, 0.75


def draw(scene: Scene, spare: np.ndarray | None = None) -> np.ndarray:
    """On `spare` if it fits, since fresh memory takes longer to get than to draw on."""
    if scene.decoded is None:
        canvas = _blank(LEAST_WIDTH, 200)
        _write(canvas, scene.notice, 3 * MARGIN, 105, MEDIUM, BRIGHT)
        return canvas
    panels = _panels(scene)
    height, width = panels[0].image.shape[:2]
    canvas_width = max(LEAST_WIDTH, len(panels) * (width + MARGIN) + MARGIN)
    bottom = CAPTION_HEIGHT + height
    backdrop = _backdrop(canvas_width, bottom + DASHBOARD_HEIGHT + KEYS_HEIGHT, scene.keys)
    canvas = np.empty_like(backdrop) if spare is None or spare.shape != backdrop.shape else spare
    canvas[:] = backdrop
    share = (canvas_width - MARGIN) // len(panels)
    for number, item in enumerate(panels):
        middle = number * share + (share + MARGIN) // 2
        canvas[CAPTION_HEIGHT:bottom, middle - width // 2 :][:, :width] = item.image
        span = max(width, LEAST_CAPTION_WIDTH)
        _draw_caption(canvas[:CAPTION_HEIGHT, middle - span // 2 :][:, :span], item)
    _draw_dashboard(canvas[bottom : bottom + DASHBOARD_HEIGHT, MARGIN:-MARGIN], scene)
    return canvas


def with_bars(image: np.ndarray, width: int, height: int) -> np.ndarray:
    """In the shape of a window of this size. A minimised window has none."""
    if min(width, height) <= 0:
        return image
    rows, columns = image.shape[:2]
    # A window that was dragged down to a sliver would need bars without end.
    shape = min(max(width / height, 1 / MOST_OBLONG), MOST_OBLONG)
    across, down = max(round(rows * shape) - columns, 0), max(round(columns / shape) - rows, 0)
    if not across + down:
        return image
    sides = down // 2, down - down // 2, across // 2, across - across // 2
    return cv2.copyMakeBorder(image, *sides, cv2.BORDER_CONSTANT, value=BACKGROUND)


def _panels(scene: Scene) -> list[Panel]:
    assert scene.decoded is not None
    box = PAIR_BOX if scene.side_by_side else SINGLE_BOX
    port = Viewport.fitted(scene.decoded.format, box, scene.zoomed)
    caption = f"Source, {port.format.width}x{port.format.height}"
    if (full := scene.full_format) and full != port.format:
        port = replace(port, size=Viewport.fitted(full, box, scene.zoomed).size)
        caption += f", shrunk from {full.width}x{full.height}"
    result = panel(scene.decoded, scene.source, scene.view, port)
    if not scene.side_by_side or scene.source is None:
        return [result]
    source = panel(scene.source, None, View.PICTURE, port)
    return [source._replace(caption=caption), result]


def _draw_caption(area: np.ndarray, item: Panel) -> None:
    _write(area, item.caption, 0, 22, MEDIUM, BRIGHT)
    x = area.shape[1]
    for label, colour in reversed(item.legend):
        if label:
            x -= _lettering(label, SMALL, DIM, BACKGROUND).shape[1] + 6
            _write(area, label, x + 4, 22, SMALL, DIM)
        x -= 16
        cv2.rectangle(area, (x + 4, 11), (x + 15, 22), colour, cv2.FILLED)


def _draw_dashboard(area: np.ndarray, scene: Scene) -> None:
    if scene.progress is not None:
        cv2.rectangle(area, (0, 3), (area.shape[1], 6), INSET, cv2.FILLED)
        cv2.rectangle(area, (0, 3), (round(scene.progress * area.shape[1]), 6), ACCENT, cv2.FILLED)
    split = len(scene.figures) * FIGURE_WIDTH
    _write(area[:, : split - MARGIN], scene.chain, 0, 27, MEDIUM, ACCENT)
    for number, (label, value) in enumerate(scene.figures):
        _write(area, label, number * FIGURE_WIDTH, 55, SMALL, DIM)
        _write(area, value, number * FIGURE_WIDTH, 84, LARGE, BRIGHT)
    _write(area, scene.notice, split, 27, SMALL, ALERT)
    _draw_graph(area[36:90, split:], scene.graph)


def _draw_graph(area: np.ndarray, bars: tuple[Bar, ...]) -> None:
    """Each frame's size as a bit rate. Key frames may go off the top, or they would dwarf all."""
    height, width = area.shape[:2]
    cv2.rectangle(area, (0, 0), (width, height), INSET, cv2.FILLED)
    rates = [bar.kilobits_per_second for bar in bars if not bar.key]
    highest = 1 + 1.3 * max(rates or [bar.kilobits_per_second for bar in bars], default=0)
    decade = 10 ** int(np.log10(highest))
    top = next(decade * factor for factor in (1, 2, 3, 5, 10) if decade * factor >= highest)
    for slot, bar in enumerate(bars, GRAPH_FRAMES - len(bars)):
        left, right = slot * width // GRAPH_FRAMES, (slot + 1) * width // GRAPH_FRAMES - 2
        level = height - 1 - round(min(bar.kilobits_per_second / top, 1) * height)
        colour = ALERT if bar.key else ACCENT
        cv2.rectangle(area, (left, level), (max(left, right), height), colour, cv2.FILLED)
    _write(area, f"{top} kb/s", 4, 14, SMALL, DIM, INSET)


def _blank(width: int, height: int, colour: Bgr = BACKGROUND) -> np.ndarray:
    return cv2.merge([np.full((height, width), level, np.uint8) for level in colour])


@lru_cache(maxsize=2)
def _backdrop(width: int, height: int, keys: tuple[tuple[str, str], ...]) -> np.ndarray:
    canvas = _blank(width, height)
    canvas[-KEYS_HEIGHT:] = INSET
    x = MARGIN
    for key, action in keys:
        x = _write(canvas, key, x, height - 12, SMALL, ALERT, INSET) + 4
        x = _write(canvas, action, x, height - 12, SMALL, BRIGHT, INSET) + 14
    return canvas


def _write(
    area: np.ndarray, text: str, x: int, y: int, size: float, colour: Bgr, paper: Bgr = BACKGROUND
) -> int:
    """Put `text` with its baseline at `y`, cut off at the area's edge. Returns where it ends."""
    if text and x >= 0:
        image = _lettering(text, size, colour, paper)
        target = area[y - _ascent(size) :, x:][: len(image), : image.shape[1]]
        target[:] = image[: len(target), : target.shape[1]]
        x += image.shape[1]
    return x


def _ascent(size: float) -> int:
    return round(27 * size)


@lru_cache(maxsize=512)
def _lettering(text: str, size: float, colour: Bgr, paper: Bgr) -> np.ndarray:
    font = cv2.FONT_HERSHEY_SIMPLEX
    (width, _), _ = cv2.getTextSize(text, font, size, 1)
    image = _blank(width + 1, _ascent(size) * 4 // 3 + 1, paper)
    return cv2.putText(image, text, (0, _ascent(size)), font, size, colour, 1, cv2.LINE_AA)
