"""Rate control's first pass, which plans all frames and estimates their bits, but codes none."""

from collections.abc import Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from itertools import groupby, takewhile
from typing import Any

import numpy as np

from codec.frame import Frame
from codec.hybrid.encoder.planning.forecast import Forecaster
from codec.hybrid.encoder.planning.groups import planned
from codec.hybrid.encoder.planning.intake import Intake
from codec.rate_control.forecast import FORECAST, Forecast
from codec.stage import setup_of
from codec.steering import Aim
from codec.threads import thread_count
from codec.video_format import Keeping


def first_pass(frames: Iterable[Frame], settings: Mapping[str, Any], keeps: Keeping) -> Forecast:
    """Up to any frame that asks for another QP or rate."""
    aim, parts = Aim(settings["qp"], settings["bitrate"]), [np.zeros(0, FORECAST)]
    frames = takewhile(
        lambda frame: not isinstance(frame, Frame) or aim.after(frame.steering) == aim, frames
    )
    settings = {**settings, "is_first_pass": True}
    with ThreadPoolExecutor(thread_count(settings["threads"])) as pool:
        for (format, _), run in groupby(frames, lambda frame: setup_of(frame, keeps)):
            forecaster = Forecaster(format, settings["low_delay"])
            groups = planned(run, settings, Intake(format), lambda _: aim, pool)
            parts += map(forecaster.forecast, groups)
    return np.concatenate(parts)
