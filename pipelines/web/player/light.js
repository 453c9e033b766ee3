// Bringing HDR and wide colour to an ordinary sRGB screen.

const [PQ, HLG] = [16, 18];
/** In cd/m2: HDR's white for paper and titles (BT.2408), and the peak that HLG is rendered for. */
const [PAPER_WHITE, HLG_PEAK] = [203, 1000];
/** Light above this share of the screen's white is compressed. */
const KNEE = 0.5;
const [PEAK, STEPS, GAMMA] = [1023, 1 << 16, 2.2];
/** @type {Record<number, number[]>} From BT.2020 and from Display P3 to BT.709, in linear light. */
const GAMUTS = {
  9: [1.6605, -0.5876, -0.0728, -0.1246, 1.1329, -0.0083, -0.0182, -0.1006, 1.1187],
  12: [1.2249, -0.2249, 0, -0.0421, 1.0421, 0, -0.0196, -0.0786, 1.0983],
};
const SAME_GAMUT = [1, 0, 0, 0, 1, 0, 0, 0, 1];

/** @typedef {{peak: number, pixel: (r: number, g: number, b: number) => number}} Curve */
/** @type {Map<string, Curve>} */
const curves = new Map();

/**
 * What turns R'G'B' from 0 to `peak` into a pixel. None for video that needs no change.
 * @param {import("./header.js").Format} format
 */
export function screenCurve({ transfer, primaries }) {
  if (transfer !== PQ && transfer !== HLG && !GAMUTS[primaries]) return undefined;
  const key = `${transfer} ${primaries}`;
  if (!curves.has(key)) curves.set(key, newCurve(transfer, GAMUTS[primaries] ?? SAME_GAMUT));
  return curves.get(key);
}

/** @param {number} transfer @param {number[]} gamut @returns {Curve} */
function newCurve(transfer, [rr, rg, rb, gr, gg, gb, br, bg, bb]) {
  const hdr = transfer === PQ ? pqLight : transfer === HLG ? hlgLight : undefined;
  const light = Float32Array.from({ length: PEAK + 1 }, (_, level) =>
    hdr
      ? (STEPS - 1) * softened(hdr(level / PEAK) / PAPER_WHITE)
      : (STEPS - 1) * (level / PEAK) ** GAMMA,
  );
  const levels = Uint8Array.from({ length: STEPS }, (_, step) =>
    Math.round(255 * (step / (STEPS - 1)) ** (1 / GAMMA)),
  );
  const level = (/** @type {number} */ step) => levels[Math.min(Math.max(step | 0, 0), STEPS - 1)];
  return {
    peak: PEAK,
    pixel(red, green, blue) {
      const r = light[red];
      const g = light[green];
      const b = light[blue];
      return (
        level(rr * r + rg * g + rb * b) |
        (level(gr * r + gg * g + gb * b) << 8) |
        (level(br * r + bg * g + bb * b) << 16) |
        (255 << 24)
      );
    },
  };
}

/** Unchanged up to the knee, and from there ever nearer to 1. @param {number} light */
function softened(light) {
  const excess = Math.max(light - KNEE, 0) / (1 - KNEE);
  return Math.min(light, KNEE) + ((1 - KNEE) * excess) / (1 + excess);
}

/** In cd/m2, by BT.2100. @param {number} signal */
function pqLight(signal) {
  const root = signal ** (32 / 2523);
  return 10000 * (Math.max(128 * root - 107, 0) / (2413 - 2392 * root)) ** (8192 / 1305);
}

/** The same, but with the system's gamma applied to each channel alone. @param {number} signal */
function hlgLight(signal) {
  const bright = (Math.exp((signal - 0.55991073) / 0.17883277) + 0.28466892) / 12;
  return HLG_PEAK * (signal <= 0.5 ? signal ** 2 / 3 : bright) ** 1.2;
}
