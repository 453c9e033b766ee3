// What the inspector draws over the picture: a colour for each block, its edges and its vectors.

/** Opacities. */
const [LIGHT, STRONG] = [0.36, 0.55];
const GROUP_SIDE = 4;
/** @type {Record<string, string>} */
const KINDS = {
  intra: "#ff5d5d",
  inter: "#4da3ff",
  merge: "#ffd24d",
  skip: "#3ddc9788",
  copy: "#c58bff",
  paint: "#22e0e0",
};
/** @type {Record<string, string>} */
const CLASSES = { sparse: "#4da3ff", whole: "#ffd24d", half: "#ff5dc8", trellis: "#5ddb8a" };
const HEAT = ["#2a2f7a", "#1f8fb0", "#52c97a", "#f4d03f", "#f0503a"];
const VECTORS = {
  "from earlier": "#7df9ff",
  "from later": "#ff9e4d",
  "from this frame": "#f58bff",
};
/** Bits a sample, in steps of four. */
const DENSITIES = ["1/64", "1/16", "1/4", "1", "4"];

/** @import { Block, Inspection } from "./decoder.js" */
/** @typedef {[text: string, colour?: string][]} Legend */
/** @typedef {(context: CanvasRenderingContext2D, inspection: Inspection) => Legend} Layer */

/** @type {Record<string, Layer>} Each draws in the picture's own coordinates. */
export const FILLS = {
  Plain: () => [],

  Modes(context, { blocks }) {
    fill(context, blocks, (block) => KINDS[isPaint(block) ? "paint" : block.kind] ?? "#fff", LIGHT);
    return Object.entries(KINDS);
  },

  QP(context, { blocks }) {
    const qps = [...new Set(blocks.map(({ qp }) => qp))].sort((a, b) => a - b);
    const [least, span] = [qps[0], qps[qps.length - 1] - qps[0]];
    // As for bits, warm is where more is spent.
    const colour = (/** @type {number} */ qp) => heat(span ? 1 - (qp - least) / span : 0.5);
    fill(context, blocks, ({ qp }) => colour(qp));
    const shown = new Set(HEAT.map((_, step) => qps[Math.round((step * (qps.length - 1)) / 4)]));
    return Array.from(shown, (qp) => [String(qp), colour(qp)]);
  },

  Bits(context, { blocks }) {
    fill(context, blocks, ({ bits, width, height }) =>
      heat(Math.log2((64 * bits) / width / height) / 8),
    );
    return [
      ...DENSITIES.map((text, step) => /** @type {[string, string]} */ ([text, HEAT[step]])),
      ["bits a pixel"],
    ];
  },

  Lattice(context, { blocks, groups: [{ columns, classes }], classNames }) {
    fill(context, blocks, () => "#000");
    classes.forEach((index, at) => {
      const colour = CLASSES[classNames[index]];
      if (!colour) return;
      context.fillStyle = colour;
      const [x, y] = [at % columns, Math.floor(at / columns)];
      context.fillRect(x * GROUP_SIDE, y * GROUP_SIDE, GROUP_SIDE, GROUP_SIDE);
    });
    const isTrellis = classes.includes(classNames.indexOf("trellis"));
    return Object.entries(CLASSES).filter(([name]) => (name === "trellis") === isTrellis);
  },
};

/**
 * A light line on a dark one, which shows on any picture.
 * @param {CanvasRenderingContext2D} context @param {Block[]} blocks
 */
export function drawEdges(context, blocks, isChosen = false) {
  context.beginPath();
  for (const { x, y, width, height } of blocks) context.rect(x, y, width, height);
  stroke(context, isChosen ? "#000" : "#00000070", isChosen ? 5 : 2);
  stroke(context, isChosen ? "#fff" : "#ffffff90", isChosen ? 2.5 : 0.75);
}

/**
 * From a block's middle to where it is predicted from.
 * @param {CanvasRenderingContext2D} context @param {Block[]} blocks @returns {Legend}
 */
export function drawVectors(context, blocks) {
  for (const [origin, colour] of Object.entries(VECTORS).reverse()) {
    context.beginPath();
    for (const { x, y, width, height, motion, copy } of blocks) {
      const vectors = copy ? [{ ...copy, distance: 0 }] : motion;
      for (const vector of vectors.filter((each) => originOf(each) === origin)) {
        context.rect(x + width / 2 - 0.4, y + height / 2 - 0.4, 0.8, 0.8);
        context.moveTo(x + width / 2, y + height / 2);
        context.lineTo(x + width / 2 + vector.x, y + height / 2 + vector.y);
      }
    }
    stroke(context, "#0008", 2.6);
    stroke(context, colour, 1.2);
  }
  return Object.entries(VECTORS);
}

/** @param {{distance: number}} vector */
function originOf({ distance }) {
  return distance > 0 ? "from earlier" : distance < 0 ? "from later" : "from this frame";
}

/** Whether a palette codes its luma. @param {Block} block */
function isPaint({ paintedPlanes }) {
  return paintedPlanes.includes(0);
}

/**
 * How many of a block's luma groups have each class.
 * @param {Inspection} inspection @param {Block} block
 */
export function classCounts({ groups: [{ columns, classes }], classNames }, block) {
  const counts = classNames.map(() => 0);
  for (let y = block.y; y < block.y + block.height; y += GROUP_SIDE) {
    for (let x = block.x; x < block.x + block.width; x += GROUP_SIDE) {
      counts[classes[(y * columns + x) / GROUP_SIDE]]++;
    }
  }
  return counts.flatMap((count, index) => (count ? `${count}\u00a0${classNames[index]}` : []));
}

/**
 * @param {CanvasRenderingContext2D} context @param {Block[]} blocks
 * @param {(block: Block) => string} colour
 */
function fill(context, blocks, colour, opacity = STRONG) {
  context.globalAlpha = opacity;
  for (const block of blocks) {
    context.fillStyle = colour(block);
    context.fillRect(block.x, block.y, block.width, block.height);
  }
  context.globalAlpha = 1;
}

/**
 * As thick on the screen, however the picture is stretched.
 * @param {CanvasRenderingContext2D} context @param {string} colour @param {number} thickness
 */
function stroke(context, colour, thickness) {
  context.save();
  context.resetTransform();
  [context.strokeStyle, context.lineWidth] = [colour, thickness * Math.sqrt(devicePixelRatio)];
  context.stroke();
  context.restore();
}

/** @param {number} share From 0 to 1. */
function heat(share) {
  const place = Math.min(Math.max(share, 0), 1) * (HEAT.length - 1);
  const [lower, upper] = [HEAT[Math.floor(place)], HEAT[Math.ceil(place)]];
  const channels = [1, 3, 5].map((at) => {
    const [from, to] = [lower, upper].map((hex) => parseInt(hex.slice(at, at + 2), 16));
    return Math.round(from + (to - from) * (place % 1));
  });
  return `rgb(${channels})`;
}
