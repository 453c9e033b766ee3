// A bar for each frame in display order, as tall as the root of its size and coloured by its type.
// A long clip is shown a page at a time, above an overview of the whole.

import { drawOverview } from "./overview.js";
import { freshContext } from "./parts.js";

const COLOURS = { I: "#ff5d5d", P: "#4da3ff", B: "#3ddc97" };
const [NARROWEST, WIDEST] = [5, 28];
const [SIDE, TOP, BOTTOM] = [18, 22, 8];

/** @import { Clip } from "./clip.js" */
/** @import { Group, Packet } from "./group.js" */

export class Timeline {
  /** @type {Clip | undefined} */
  #clip;
  /** @type {(Packet | undefined)[]} Those of the page that is drawn. */
  #frames = [];
  /** The numbers of the page's first frame, and of the frame on the screen. */
  #first = 0;
  #current = -1;
  #pitch = 1;
  #isReading = false;
  /** What the last drawing depended on. */
  #drawn = "";
  #parts;

  /** @param {import("./element.js").LqvVideo} video @param {import("./parts.js").Parts} parts */
  constructor(video, parts) {
    this.#parts = parts;
    const { timeline, overview, earlier, later } = parts;
    timeline.onpointerdown = timeline.onpointermove = ({ offsetX, buttons }) => {
      const frame = this.#frames[Math.floor((offsetX - SIDE) / this.#pitch)];
      timeline.title = frame ? `${frame.type} frame, ${frame.size.toLocaleString()} bytes` : "";
      if (!frame || !(buttons & 1) || !this.#clip) return;
      video.pause();
      video.currentTime = frame.time - this.#clip.start;
    };
    const turnTo = (/** @type {number} */ first) => {
      video.pause(); // Or the next frame would turn the page back.
      this.#first = Math.round(first);
      this.#draw();
    };
    earlier.onclick = () => turnTo(this.#first - this.#frames.length);
    later.onclick = () => turnTo(this.#first + this.#frames.length);
    overview.onpointerdown = overview.onpointermove = ({ offsetX, buttons }) => {
      const middle = (offsetX / overview.clientWidth) * (this.#clip?.frameCount ?? 0);
      if (buttons & 1) turnTo(middle - this.#frames.length / 2);
    };
  }

  clear() {
    [this.#clip, this.#first, this.#current, this.#drawn] = [undefined, 0, -1, ""];
  }

  /** The page follows the frame on the screen. @param {Clip} clip @param {number} current */
  show(clip, current) {
    const count = this.#room;
    const isOnPage = current >= this.#first && current < this.#first + count;
    if (clip.bytes.access === "live") this.#first = current + 1 - count;
    else if (current !== this.#current && !isOnPage) this.#first = current - (current % count);
    [this.#clip, this.#current] = [clip, current];
    this.#draw();
  }

  /** How many frames fit on a page. */
  get #room() {
    return Math.max(Math.floor((this.#parts.timeline.clientWidth - 2 * SIDE) / NARROWEST), 1);
  }

  #draw() {
    if (!this.#clip) return;
    const { timeline, pager, overview, earlier, later } = this.#parts;
    const total = this.#clip.frameCount;
    const count = Math.min(this.#room, total);
    const first = (this.#first = Math.max(Math.min(this.#first, total - count), 0));
    const groups = groupsOf(this.#clip, first, count);
    const read = groups.map(({ packets, isRead }) => [packets.length, isRead]);
    const state = String([first, this.#current, total, timeline.clientWidth, read]);
    if (state === this.#drawn) return;
    this.#drawn = state;

    this.#frames = Array(count).fill(undefined);
    for (const { number, packets } of groups) {
      [...packets]
        .sort((a, b) => a.time - b.time)
        .forEach((packet, order) => {
          const place = number + order - first;
          if (place >= 0 && place < count) this.#frames[place] = packet;
        });
    }
    this.#drawPage();
    pager.hidden = count === total;
    earlier.ariaDisabled = String(first === 0);
    later.ariaDisabled = String(first + count === total);
    drawOverview(overview, this.#clip, first, count, this.#current);
    this.#readPage();
  }

  #drawPage() {
    const [canvas, first, current] = [this.#parts.timeline, this.#first, this.#current];
    const context = freshContext(canvas);
    const [width, height] = [canvas.clientWidth - 2 * SIDE, canvas.clientHeight];
    const count = this.#frames.length;
    const pitch = (this.#pitch = Math.min(width / count, WIDEST));
    const largest = Math.max(...this.#frames.map((frame) => frame?.size ?? 0));
    if (current >= first && current < first + count) {
      context.fillStyle = "#ffffff38";
      context.fillRect(SIDE + (current - first) * pitch - 1, TOP - 3, pitch + 1, height - TOP - 2);
    }
    this.#frames.forEach((frame, place) => {
      if (!frame) return;
      const tall = Math.max(Math.sqrt(frame.size / largest) * (height - TOP - BOTTOM), 1);
      context.fillStyle = place === current - first ? "#fff" : COLOURS[frame.type];
      context.fillRect(SIDE + place * pitch, height - BOTTOM - tall, pitch - 1, tall);
    });

    context.font = "11px system-ui, sans-serif";
    context.fillStyle = "#9aa4b2";
    const range = `frames ${first} to ${first + count - 1}`;
    const caption = largest ? `${range}, largest ${largest.toLocaleString()} bytes` : range;
    context.fillText(caption, SIDE, 13, width - 26 * 3);
    canvas.ariaLabel = `Timeline of ${caption}`;
    Object.entries(COLOURS).forEach(([type, colour], index) => {
      const x = SIDE + width - 26 * (3 - index) + 6;
      context.fillStyle = colour;
      context.fillRect(x, 5, 8, 8);
      context.fillText(type, x + 12, 13);
    });
  }

  /** Over ranges, playing reads only what it needs itself. */
  async #readPage() {
    if (this.#isReading) return;
    this.#isReading = true;
    try {
      for (let group; (group = this.#unreadGroup());) {
        await group.advance();
        requestAnimationFrame(() => this.#draw());
      }
    } catch {
      // The page keeps its gap until it is drawn again. Playing tells of a lost connection.
    }
    this.#isReading = false;
  }

  #unreadGroup() {
    const groups = this.#clip ? groupsOf(this.#clip, this.#first, this.#frames.length) : [];
    return groups.find(({ isRead }) => !isRead);
  }
}

/**
 * The groups that hold any of these frames.
 * @param {Clip} clip @param {number} first @param {number} count @returns {Group[]}
 */
function groupsOf({ groups }, first, count) {
  const endOf = (/** @type {number} */ index) => groups[index + 1]?.number ?? Infinity;
  return groups.filter(({ number }, index) => number < first + count && endOf(index) > first);
}
