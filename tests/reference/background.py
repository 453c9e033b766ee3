"""The background: a picture of layer 0 that is kept until another takes its place."""

from tests.reference.common import reached


def read_is_background(frame):
    if not frame.tools.background:
        return False
    if frame.order_change == 0:
        reached["background", "key frame above layer 0" if frame.layer else "key frame"] += 1
        return frame.layer == 0
    if frame.layer:
        return False
    is_background = frame.coder.flag("background")
    reached["background", "renewed" if is_background else "not renewed"] += 1
    if is_background:
        reached["background", frame.kind] += 1
    return is_background


def keep_background(earlier, kept):
    """Adds the latest to the kept pictures, and returns it if there is one."""
    background = next((frame for frame in reversed(earlier) if frame.is_background), None)
    if background and background not in kept:
        kept.append(background)
    return background


def refer_to_background(frame, background, earlier):
    references = frame.references
    if background in references:
        case = "last" if background is references[-1] else "before the last"
    elif any(reference.order > frame.order for reference in references):
        case = "left out"
    else:
        # Any frame may refer to layer 0, so only four others can have kept it out.
        case, references[3] = "replaces the fourth", background
    # One of the last two of layer 0 would be kept without the tool.
    if background not in [each for each in earlier if each.layer == 0][-2:]:
        reached["old background", case] += 1
        if background in references:
            origin = "renewed" if background.order_change else "key frame"
            frame.lasting[references.index(background)] = case, origin
