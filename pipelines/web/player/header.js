// What a sync chunk says, and the timestamps that follow from it.

import { DamageError, UnsupportedError } from "./decoder.js";
import { Fields } from "./fields.js";

const [TOOLS, RATE, TIME_BASE, COLOUR, PIXEL_ASPECT, ORIENTATION, FIELD_ORDER] = Array(7).keys();
const SAMPLING = 9;
const LAYOUTS = ["gray", "420", "444", "422", "rgb"];
const UNSPECIFIED = 2;
const MOST_PIXELS = 8192 * 4320;
const LONGEST_SIDE = 32768;

/** @typedef {ReturnType<typeof parseSync>["format"]} Format */

/** Throws an UnsupportedError for what only lqv itself can play. @param {Fields} body */
export function parseSync(body) {
  if (body.unsigned() > 1) throw laterVersion();
  const [number, pts] = [body.unsigned(), body.signed()];
  const [width, height, sampling] = [body.unsigned(), body.unsigned(), body.byte()];
  const stages = Array.from({ length: body.byte() }, () => parseStage(body));
  /** @type {Map<number, Fields>} */
  const fields = new Map();
  while (body.remaining) fields.set(body.unsigned(), new Fields(body.blob()));

  if (!width || !height || !stages.length || (sampling & 3) === 3 || sampling >> 4 > 6) {
    throw new DamageError("the header describes no possible video");
  }
  if (stages.length > 1 || stages[0].name !== "hybrid") {
    const chain = stages.map((stage) => stage.name).join(",");
    throw new UnsupportedError(
      `This file is coded with ${chain}, and browsers play only the hybrid coder alone. ` +
        "Use lqv play, or make a copy with lqv encode.",
    );
  }
  if (width * height > MOST_PIXELS || Math.max(width, height) > LONGEST_SIDE) {
    throw new UnsupportedError(`A picture of ${width}x${height} is too large to play.`);
  }
  const rate = fields.get(RATE)?.ratio() ?? [30, 1];
  const timeBase = fields.get(TIME_BASE)?.ratio() ?? [rate[1], rate[0]];
  const [matrix, primaries, transfer] = fields.get(COLOUR)?.take(3) ?? [];
  const orientation = fields.get(ORIENTATION)?.byte() ?? 0;
  const format = {
    width,
    height,
    ...parseSampling(sampling, fields),
    tools: stages[0].attachment.slice(),
    period: rate[1] / rate[0],
    /** In seconds. */
    tick: timeBase[0] / timeBase[1],
    /** The ticks in one frame, as an exact ratio. */
    grid: [BigInt(rate[1]) * BigInt(timeBase[1]), BigInt(rate[0]) * BigInt(timeBase[0])],
    fullRange: Boolean(sampling & 8),
    /** H.273's Chroma420SampleLocType. Left, unless it is stated. */
    siting: Math.max((sampling >> 4) - 1, 0),
    matrix: matrix ?? UNSPECIFIED,
    primaries: primaries ?? UNSPECIFIED,
    transfer: transfer ?? UNSPECIFIED,
    pixelAspect: fields.get(PIXEL_ASPECT)?.quotient() ?? 1,
    /** Degrees counter-clockwise. Mirroring comes after it. */
    rotation: 90 * (orientation & 3),
    mirrored: Boolean(orientation & 4),
    interlaced: Boolean(fields.get(FIELD_ORDER)?.byte()),
  };
  return { number, pts, format };
}

/**
 * A frame's pts, from that of the frame chunk before it.
 * @param {Format} format @param {number} previous @param {number} tag @param {Fields} body
 */
export function parsePts({ grid: [ticks, frames] }, previous, tag, body) {
  const slot = nearest(BigInt(previous) * frames, ticks);
  const step = BigInt((tag & 0x3f) - 24);
  const distance = nearest((slot + step) * ticks, frames) - nearest(slot * ticks, frames);
  return previous + Number(distance) + (tag & 0x40 ? body.signed() : 0);
}

export function laterVersion() {
  return new UnsupportedError("This file needs a later version of lqv and its player.");
}

/** The quotient, with halves rounded up. @param {bigint} above @param {bigint} below */
function nearest(above, below) {
  const [sum, twice] = [2n * above + below, 2n * below];
  return sum / twice - (sum % twice < 0n ? 1n : 0n);
}

/** @param {Fields} body */
function parseStage(body) {
  const name = body.text();
  const settings = body.unsigned();
  if (name === "hybrid" && settings) throw laterVersion();
  for (let count = 0; count < settings; count++) {
    body.blob();
    const kind = body.byte();
    if (kind === 2) body.signed();
    if (kind === 3) body.take(8);
    if (kind === 4) body.blob();
  }
  return { name, attachment: body.blob() };
}

/** @param {number} sampling @param {Map<number, Fields>} fields */
function parseSampling(sampling, fields) {
  const tools = fields.get(TOOLS);
  if (!tools?.remaining) return { layout: LAYOUTS[sampling & 3], bitDepth: sampling & 4 ? 10 : 8 };
  while (tools.remaining) if (tools.text() !== "more-samplings") throw laterVersion();
  const [layout, bitDepth, alpha] = fields.get(SAMPLING)?.take(3) ?? [];
  if (layout > 3 || alpha || (bitDepth !== 8 && bitDepth !== 10)) throw laterVersion();
  return { layout: LAYOUTS[layout], bitDepth };
}
