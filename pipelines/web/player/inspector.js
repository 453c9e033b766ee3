// The inspector: how the frame on the screen was coded, and the block under the pointer.

import { FILLS, classCounts, drawEdges, drawVectors } from "./layers.js";
import { freshContext, make } from "./parts.js";
import { Timeline } from "./timeline.js";
import { clockText } from "./times.js";

/** @import { Block, Inspection } from "./decoder.js" */
/** @import { Picture } from "./pictures.js" */
/** @import { Playback } from "./playback.js" */

export class Inspector {
  #parts;
  #timeline;
  #fill = "Modes";
  /** @type {DOMPoint | undefined} */
  #pointer;
  /** @type {unknown[]} What the last drawing depended on. */
  #drawn = [];
  #redraw = () => {};
  #start = 0;

  /** @param {import("./element.js").LqvVideo} video @param {import("./parts.js").Parts} parts */
  constructor(video, parts) {
    this.#parts = parts;
    this.#timeline = new Timeline(parts.timeline, (time) => {
      video.pause();
      video.currentTime = time - this.#start;
    });
    for (const name of Object.keys(FILLS)) {
      const choice = { type: "radio", name: "fill", checked: name === this.#fill };
      const input = Object.assign(make("input"), choice, { oninput: () => (this.#fill = name) });
      parts.fills.append(make("label", input, name));
    }
    parts.layers.onchange = () => this.#redraw();
    parts.overlay.onpointermove = parts.overlay.onpointerdown = ({ offsetX, offsetY }) => {
      this.#pointer = new DOMPoint(offsetX, offsetY);
      this.#redraw();
    };
  }

  /** @param {Playback} playback @param {DOMMatrix} matrix From the picture to the stage. */
  render(playback, matrix) {
    const { edges, vectors, frame, block: details, hint, timeline } = this.#parts;
    const { clip, screen } = playback;
    const picture = screen.shown;
    const inspection = picture?.inspection;
    [this.#start, this.#redraw] = [clip.start, () => this.render(playback, matrix)];
    if (!picture || !inspection) return;
    const block =
      this.#pointer && blockAt(inspection, matrix.inverse().transformPoint(this.#pointer));

    const read = clip.groups.reduce((sum, { packets }) => sum + packets.length, 0);
    const choices = [this.#fill, edges.checked, vectors.checked];
    const state = [picture, block, read, String(matrix), timeline.clientWidth, ...choices];
    if (state.every((value, index) => value === this.#drawn[index])) return;
    this.#drawn = state;

    this.#drawOverlay(inspection, block, matrix);
    this.#timeline.draw(clip, picture.number);
    list(frame, frameFacts(picture, inspection, clip.start));
    list(details, block ? blockFacts(block, inspection) : {});
    hint.hidden = Boolean(block);
  }

  /** @param {Inspection} inspection @param {Block | undefined} block @param {DOMMatrix} matrix */
  #drawOverlay(inspection, block, matrix) {
    const { overlay, edges, vectors, legend } = this.#parts;
    const context = freshContext(overlay);
    context.setTransform(context.getTransform().multiply(matrix));
    const entries = FILLS[this.#fill](context, inspection);
    if (edges.checked) drawEdges(context, inspection.blocks);
    if (vectors.checked) entries.push(...drawVectors(context, inspection.blocks));
    if (block) {
      drawEdges(context, [block], "#000", 5);
      drawEdges(context, [block], "#fff", 2.5);
      drawVectors(context, [block]);
    }
    legend.replaceChildren();
    for (const [text, colour] of entries) {
      const entry = legend.appendChild(make("span", text));
      if (colour) entry.style.setProperty("--swatch", colour);
    }
  }
}

/** @param {Inspection} inspection @param {DOMPoint} point */
function blockAt({ blocks }, { x, y }) {
  return blocks.find((b) => b.x <= x && x < b.x + b.width && b.y <= y && y < b.y + b.height);
}

/** @param {Picture} picture @param {Inspection} inspection @param {number} start */
function frameFacts({ number, time, type, layer, qp, size, format }, { blocks }, start) {
  const layout = format.layout === "gray" ? "grey" : [...format.layout].join(":");
  return {
    Number: `${number}, at ${clockText(time - start, 3)}`,
    Type: `${type}, layer ${layer}`,
    QP: qp,
    Size: `${size.toLocaleString()} bytes in ${blocks.length.toLocaleString()} blocks`,
    Picture: `${format.width}×${format.height}, ${layout}, ${format.bitDepth} bits`,
  };
}

/** @param {Block} block @param {Inspection} inspection */
function blockFacts(block, inspection) {
  const vectors = block.motion.map(({ x, y, distance }) => {
    const frames = `${Math.abs(distance)} ${distance > 0 ? "earlier" : "later"}`;
    return `${Number(x.toFixed(2))}, ${Number(y.toFixed(2))} from ${frames}`;
  });
  if (block.copy) vectors.push(`${block.copy.x}, ${block.copy.y} in this frame`);
  const painted = block.paintedPlanes.map((plane) => "YUV"[plane]).join(", ");
  return {
    Place: `${block.width}×${block.height} at ${block.x}, ${block.y}`,
    Mode: [block.kind, block.intraMode].filter(Boolean).join(", "),
    ...(vectors.length ? { Vectors: vectors.join("\n") } : {}),
    ...(painted ? { Painted: painted } : {}),
    QP: block.qp,
    Bits: block.bits,
    Transform: block.transform ? `${block.transform}${block.units > 1 ? ", in four" : ""}` : "none",
    Lattice: classCounts(inspection, block).join(", "),
  };
}

/** @param {HTMLElement} part @param {Record<string, string | number>} facts */
function list(part, facts) {
  const rows = Object.entries(facts).map(([name, fact]) => [
    make("dt", name),
    make("dd", `${fact}`),
  ]);
  part.replaceChildren(...rows.flat());
}
