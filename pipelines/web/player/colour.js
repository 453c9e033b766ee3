// From a frame's planes to the screen's RGB.

import { screenCurve } from "./light.js";

const [GBR, YCGCO, DERIVED, BT601, BT2020] = [0, 8, 12, 6, 9];
/** @type {Record<number, number[]>} The shares of red and blue in luma, by H.273's matrix. */
const LUMA_SHARES = {
  1: [0.2126, 0.0722],
  4: [0.3, 0.11],
  [BT601]: [0.299, 0.114],
  7: [0.212, 0.087],
  [BT2020]: [0.2627, 0.0593],
};
/** Interpolation leaves chroma 16 times as large, and sums have this many bits of fraction. */
const [CHROMA_SCALE, FRACTION] = [16, 18];

/** @import { Format } from "./header.js" */
/** @import { Plane } from "./decoder.js" */

/** @param {Plane[]} planes @param {Format} format @returns {Uint8ClampedArray<ArrayBuffer>} */
export function toRgba(planes, format) {
  const { width, height } = format;
  const curve = screenCurve(format);
  const peak = curve?.peak ?? 255;
  const [ry, ru, rv, r0, gy, gu, gv, g0, by, bu, bv, b0] = weights(format, peak);
  const pixels = new Int32Array(width * height);
  const luma = planes[0].samples;
  const [us, vs, between] = [0, 1, 2].map(() => new Int32Array(width + 3));
  for (let row = 0, at = 0; row < height; row++) {
    if (planes.length > 1) {
      chromaRow(planes[1], format, row, between, us);
      chromaRow(planes[2], format, row, between, vs);
    }
    for (let x = 0; x < width; x++, at++) {
      const y = luma[at];
      const u = us[x];
      const v = vs[x];
      let r = (Math.imul(ry, y) + Math.imul(ru, u) + Math.imul(rv, v) + r0) >> FRACTION;
      let g = (Math.imul(gy, y) + Math.imul(gu, u) + Math.imul(gv, v) + g0) >> FRACTION;
      let b = (Math.imul(by, y) + Math.imul(bu, u) + Math.imul(bv, v) + b0) >> FRACTION;
      if ((r | g | b) & ~peak) {
        r = Math.min(Math.max(r, 0), peak);
        g = Math.min(Math.max(g, 0), peak);
        b = Math.min(Math.max(b, 0), peak);
      }
      pixels[at] = curve ? curve.pixel(r, g, b) : r | (g << 8) | (b << 16) | (255 << 24);
    }
  }
  return new Uint8ClampedArray(pixels.buffer);
}

/**
 * A row of chroma at luma's positions, interpolated from where its samples are sited.
 * @param {Plane} plane @param {Format} format @param {number} row
 * @param {Int32Array} between Scratch. @param {Int32Array} result
 */
function chromaRow(
  { samples, width, height },
  { layout, siting, interlaced },
  row,
  between,
  result,
) {
  // In quarters of a chroma row. Sitings come in pairs: between rows, on the upper, on the lower.
  let place = layout === "420" ? 2 * row - [1, 0, 2][siting >> 1] : 4 * row;
  if (layout === "420" && interlaced) place = 4 * (2 * (row >> 2) + (row & 1));
  place = Math.min(Math.max(place, 0), 4 * (height - 1));
  const [upper, lower, share] = [(place >> 2) * width, ((place + 3) >> 2) * width, place & 3];
  for (let x = 0; x < width; x++) {
    between[x + 1] = samples[upper + x] * (4 - share) + samples[lower + x] * share;
  }
  if (layout === "444") {
    for (let x = 0; x < width; x++) result[x] = 4 * between[x + 1];
    return;
  }
  [between[0], between[width + 1]] = [between[1], between[width]];
  const left = layout === "420" ? siting & 1 : 0;
  for (let x = 0; x < width; x++) {
    result[2 * x] = between[x] * left + between[x + 1] * (4 - left);
    result[2 * x + 1] = between[x + 1] * (2 + left) + between[x + 2] * (2 - left);
  }
}

/**
 * For red, green and blue in turn: the weights of Y, U and V, and a constant.
 * @param {Format} format @param {number} peak
 */
function weights(format, peak) {
  const { bitDepth, fullRange, layout, matrix } = format;
  const [scale, white] = [2 ** (bitDepth - 8), 2 ** bitDepth - 1];
  const [black, lumaSpan] = fullRange ? [0, white] : [16 * scale, 219 * scale];
  const grey = matrix === GBR ? black : 128 * scale;
  const chromaSpan = fullRange || matrix === GBR || matrix === YCGCO ? lumaSpan : 224 * scale;
  const unit = peak * 2 ** FRACTION;
  const rows = layout === "gray" ? Array(3).fill([1, 0, 0]) : mixing(format);
  return Int32Array.from(
    rows.flatMap((row) => {
      const y = Math.round((unit * row[0]) / lumaSpan);
      const [u, v] = [1, 2].map((i) => Math.round((unit * row[i]) / chromaSpan / CHROMA_SCALE));
      return [y, u, v, 2 ** (FRACTION - 1) - y * black - (u + v) * grey * CHROMA_SCALE];
    }),
  );
}

/** An unstated matrix is BT.601, as everywhere in lqv. @param {Format} format */
function mixing({ matrix, primaries }) {
  if (matrix === GBR)
    return [
      [0, 0, 1],
      [1, 0, 0],
      [0, 1, 0],
    ];
  if (matrix === YCGCO)
    return [
      [1, -1, 1],
      [1, 1, 0],
      [1, -1, -1],
    ];
  const nearest = matrix === DERIVED && primaries !== BT2020 ? 1 : Math.min(matrix, BT2020);
  const [red, blue] = LUMA_SHARES[nearest] ?? LUMA_SHARES[BT601];
  const [fromV, fromU, green] = [2 * (1 - red), 2 * (1 - blue), 1 - red - blue];
  return [
    [1, 0, fromV],
    [1, (-blue * fromU) / green, (-red * fromV) / green],
    [1, fromU, 0],
  ];
}
