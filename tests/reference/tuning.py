"""Frame tuning and fine QPs: what sets a block's steps apart from its root's."""

from tests.reference.common import clamp, reached
from tests.reference.frames import C


def read_tuning(frame):
    signed = frame.coder.signed
    if len(frame.planes) > 1:
        u = clamp(-3 + signed(C.TUNING[1]), -9, 9)
        frame.offsets = [0, u, clamp(u + signed(C.TUNING[2]), -9, 9)]
        reached.update(("chroma offset", offset) for offset in frame.offsets[1:])
    frame.deblocking_offset = clamp(signed(C.TUNING[0]), -9, 9)
    reached["deblocking offset", frame.deblocking_offset] += 1


def read_block_qp(frame, block, root_qp):
    area = block.area
    if not (frame.finely and max(area.w, area.h) < 64 and any(u.coded for u in block.units)):
        return root_qp
    zone = area.x // 32, area.y // 32
    if zone not in frame.zone_qps:
        frame.zone_qps[zone] = clamp(root_qp + 3 * frame.coder.signed(C.FINE_CHANGE), 0, 63)
    reached["fine qp", frame.zone_qps[zone] != root_qp] += 1
    return frame.zone_qps[zone]
