// The inspector: how the frame on the screen was coded, and the block under the pointer.

import { FILLS, classCounts, drawEdges, drawVectors } from "./layers.js";
import { freshContext, list, make, setText } from "./parts.js";
import { Timeline } from "./timeline.js";
import { clockText } from "./times.js";

const HINTS = {
  free: "Point at a block. A click or tap holds it.",
  held: "Held. Click it again, or press Escape, to let go.",
  repeat: "This frame repeats another, and has no blocks.",
};

/** @import { Block, Inspection } from "./decoder.js" */
/** @import { Picture } from "./pictures.js" */
/** @import { Presenter } from "./presenter.js" */

export class Inspector {
  #parts;
  #timeline;
  #fill = "Modes";
  /** @type {DOMPoint | undefined} */
  #pointer;
  /** @type {DOMPoint | undefined} A place in the picture, whose block is shown in every frame. */
  #held;
  #toPicture = new DOMMatrix();
  /** @type {Inspection | undefined} */
  #inspection;
  /** @type {unknown[]} What the last drawing depended on. */
  #drawn = [];
  #redraw = () => {};

  /** @param {import("./element.js").LqvVideo} video @param {import("./parts.js").Parts} parts */
  constructor(video, parts) {
    this.#parts = parts;
    this.#timeline = new Timeline(video, parts);
    for (const name of Object.keys(FILLS)) {
      const choice = { type: "radio", name: "fill", checked: name === this.#fill };
      const input = Object.assign(make("input"), choice, { oninput: () => (this.#fill = name) });
      parts.fills.append(make("label", input, name));
    }
    parts.layers.onchange = () => this.#redraw();
    parts.overlay.onpointermove = ({ offsetX, offsetY }) => {
      this.#pointer = new DOMPoint(offsetX, offsetY);
      this.#redraw();
    };
    parts.overlay.onclick = ({ offsetX, offsetY }) => {
      this.#pointer = new DOMPoint(offsetX, offsetY);
      const place = this.#toPicture.transformPoint(this.#pointer);
      const block = this.#blockAt(place);
      this.#held = block && block !== this.#blockAt(this.#held) ? place : undefined;
      this.#redraw();
    };
    parts.player.addEventListener("keydown", ({ key }) => {
      if (key !== "Escape") return;
      this.#held = undefined;
      this.#redraw();
    });
  }

  /** Forget the last clip. */
  clear() {
    this.#held = this.#inspection = undefined;
    this.#redraw = () => {};
    this.#timeline.clear();
  }

  /** @param {Presenter} playback @param {DOMMatrix} matrix From the picture to the stage. */
  render(playback, matrix) {
    const { edges, vectors, frame, block: details, hint } = this.#parts;
    const { clip, screen } = playback;
    const picture = screen.shown;
    const inspection = picture?.inspection;
    this.#redraw = () => this.render(playback, matrix);
    if (!picture || !inspection) return;
    [this.#inspection, this.#toPicture] = [inspection, matrix.inverse()];
    const pointed = this.#pointer && this.#toPicture.transformPoint(this.#pointer);
    const block = this.#blockAt(this.#held ?? pointed);
    this.#timeline.show(clip, picture.number);

    const choices = [this.#fill, edges.checked, vectors.checked];
    const state = [picture, block, this.#held, String(matrix), ...choices];
    if (state.every((value, index) => value === this.#drawn[index])) return;
    this.#drawn = state;

    this.#drawOverlay(inspection, block, matrix);
    list(frame, frameFacts(picture, inspection, clip.start));
    list(details, block ? blockFacts(block, inspection) : {});
    setText(hint, HINTS[!inspection.blocks.length ? "repeat" : this.#held ? "held" : "free"]);
  }

  /** @param {DOMPoint | undefined} place In the picture. */
  #blockAt({ x, y } = new DOMPoint(NaN)) {
    const blocks = this.#inspection?.blocks;
    return blocks?.find((b) => b.x <= x && x < b.x + b.width && b.y <= y && y < b.y + b.height);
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
      drawEdges(context, [block], true);
      drawVectors(context, [block]);
    }
    legend.replaceChildren();
    for (const [text, colour] of inspection.blocks.length ? entries : []) {
      const entry = legend.appendChild(make("span", text));
      if (colour) entry.style.setProperty("--swatch", colour);
    }
  }
}

/** @param {Picture} picture @param {Inspection} inspection @param {number} start */
function frameFacts(picture, { blocks }, start) {
  const { number, time, type, layer, qp, size, framedSize, format } = picture;
  const wrapping = type === "I" ? "header and framing" : "framing";
  const layout = format.layout === "gray" ? "grey" : [...format.layout].join(":");
  const turns = [format.rotation && `turned by ${format.rotation}°`, format.mirrored && "mirrored"];
  const shown = turns.filter(Boolean).join(" and ");
  const count = `${blocks.length.toLocaleString()} block${blocks.length === 1 ? "" : "s"}`;
  return {
    Number: `${number}, at ${clockText(time - start, 3)}`,
    Type: `${blocks.length ? type : "repeat"}, layer ${layer}`,
    ...(blocks.length ? { QP: qp } : {}),
    Size: `${size.toLocaleString()} bytes${blocks.length ? ` in ${count}` : ""}`,
    "In the file": `${framedSize.toLocaleString()} bytes, with ${wrapping}`,
    Picture: `${format.width}×${format.height}, ${layout}, ${format.bitDepth} bits`,
    ...(shown ? { Axes: `as stored, before the picture is ${shown}` } : {}),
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
  const parts = block.units > 1 ? `, in ${block.units} of ${block.unitSize.join("×")}` : "";
  return {
    Place: `${block.width}×${block.height} at ${block.x}, ${block.y}`,
    Mode: [block.kind, block.intraMode].filter(Boolean).join(", "),
    ...(vectors.length ? { Vectors: vectors.join("\n") } : {}),
    ...(painted ? { Painted: painted } : {}),
    QP: block.qp,
    Bits: block.bits,
    Transform: block.transform ? `${block.transform}${parts}` : "none",
    Lattice: classCounts(inspection, block).join(", "),
  };
}
