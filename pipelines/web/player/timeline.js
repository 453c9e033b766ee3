// A bar for each frame in display order, as tall as the root of its size and coloured by its type.

import { freshContext } from "./parts.js";

const COLOURS = { I: "#ff5d5d", P: "#4da3ff", B: "#3ddc97" };
const [NARROWEST, WIDEST] = [5, 28];
const [SIDE, TOP, BOTTOM] = [18, 22, 8];

/** @import { Packet } from "./group.js" */

export class Timeline {
  /** @type {(Packet | undefined)[]} Those of the page that is drawn. */
  #frames = [];
  #first = 0;
  #pitch = 1;
  #canvas;

  /** @param {HTMLCanvasElement} canvas @param {(time: number) => void} seek On the file's clock. */
  constructor(canvas, seek) {
    this.#canvas = canvas;
    canvas.onpointerdown = canvas.onpointermove = ({ offsetX, buttons }) => {
      const frame = this.#frames[Math.floor((offsetX - SIDE) / this.#pitch)];
      canvas.title = frame ? `${frame.type} frame, ${frame.size.toLocaleString()} bytes` : "";
      if (frame && buttons & 1) seek(frame.time);
    };
  }

  /**
   * A long clip is shown a page at a time.
   * @param {import("./clip.js").Clip} clip @param {number} current
   */
  draw({ groups }, current) {
    const context = freshContext(this.#canvas);
    const [width, height] = [this.#canvas.clientWidth - 2 * SIDE, this.#canvas.clientHeight];
    const last = groups[groups.length - 1];
    const total = last.number + Math.max(last.packets.length, 1);
    const count = Math.min(Math.max(Math.floor(width / NARROWEST), 1), total);
    const isOnPage = current >= this.#first && current < this.#first + count;
    const first = (this.#first = Math.min(
      isOnPage ? this.#first : current - (current % count),
      total - count,
    ));
    const pitch = (this.#pitch = Math.min(width / count, WIDEST));
    this.#frames = Array(count).fill(undefined);
    for (const { number, packets } of groups) {
      if (number >= first + count || number + packets.length <= first) continue;
      [...packets]
        .sort((a, b) => a.time - b.time)
        .forEach((packet, order) => {
          const place = number + order - first;
          if (place >= 0 && place < count) this.#frames[place] = packet;
        });
    }

    const largest = Math.max(...this.#frames.map((frame) => frame?.size ?? 1));
    context.fillStyle = "#ffffff38";
    context.fillRect(SIDE + (current - first) * pitch - 1, TOP - 3, pitch + 1, height - TOP - 2);
    this.#frames.forEach((frame, place) => {
      if (!frame) return;
      const tall = Math.max(Math.sqrt(frame.size / largest) * (height - TOP - BOTTOM), 1);
      context.fillStyle = place === current - first ? "#fff" : COLOURS[frame.type];
      context.fillRect(SIDE + place * pitch, height - BOTTOM - tall, pitch - 1, tall);
    });

    context.font = "11px system-ui, sans-serif";
    context.fillStyle = "#9aa4b2";
    const range = `frames ${first} to ${first + count - 1}`;
    context.fillText(`${range}, largest ${largest.toLocaleString()} bytes`, SIDE, 13);
    Object.entries(COLOURS).forEach(([type, colour], index) => {
      const x = SIDE + width - 26 * (3 - index) + 6;
      context.fillStyle = colour;
      context.fillRect(x, 5, 8, 8);
      context.fillText(type, x + 12, 13);
    });
  }
}
