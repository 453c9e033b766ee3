// Watching lqv serve. A pause hangs up, and playing connects again, as a lost connection does.

import { ConnectionError } from "./bytes.js";
import { Clip } from "./clip.js";
import { Link } from "./link.js";
import { LiveClock } from "./live-clock.js";
import { Presenter, SCREEN_DELAY } from "./presenter.js";
import { Recent } from "./recent.js";
import { countUpTo } from "./times.js";

/** The wait before connecting again doubles from the first to the second. */
export const RETRY_MILLISECONDS = [250, 2000];
const FIGURE_SECONDS = 2;
const MOST_PICTURES = 60;

/** @import { Picture } from "./pictures.js" */

export class Live extends Presenter {
  ended = false;
  /** Why no pictures come, if they do not. */
  trouble = "";
  /** In seconds from capture to screen, and running totals of bytes and of pictures. */
  figures = newFigures();
  #address;
  /** @type {Link | undefined} */
  #link;
  #clock = new LiveClock();
  /** @type {Picture[]} The one on the screen, and those after it. */
  #pictures = [];
  #shownCount = 0;
  #isEnding = false;
  #inspect = false;
  #retry = { timer: 0, milliseconds: RETRY_MILLISECONDS[0] };

  /** @param {string} address @param {HTMLCanvasElement} canvas @param {AbortSignal} signal */
  static async open(address, canvas, signal) {
    const link = new Link(address);
    signal.addEventListener("abort", () => link.close());
    try {
      return new Live(await Clip.open(link.bytes), canvas, signal, address, link);
    } catch (error) {
      link.close();
      throw error;
    }
  }

  /**
   * @param {Clip} clip @param {HTMLCanvasElement} canvas @param {AbortSignal} signal
   * @param {string} address @param {Link} link
   */
  constructor(clip, canvas, signal, address, link) {
    super(clip, canvas, signal);
    this.#address = address;
    this.#watch(link, clip);
  }

  get status() {
    return this.#link?.status;
  }

  /** The server heeds only its owner. @param {number} qp */
  set qp(qp) {
    this.#link?.ask({ qp });
  }

  /** @param {boolean} inspect Whether pictures come with their blocks. */
  set inspect(inspect) {
    if (inspect === this.#inspect) return;
    this.#inspect = inspect;
    if (inspect && this.paused && !this.ended && !this.screen.shown?.inspection) this.step();
  }

  play() {
    this.sound?.wake();
    if (!this.paused) return;
    this.paused = false;
    this.#connect();
    this.tell("play");
  }

  /** There is only the present. */
  seek() {}

  /** Show the newest picture, and stay there. */
  step() {
    this.pause();
    this.isSeeking = true;
    this.#connect();
  }

  release() {
    clearTimeout(this.#retry.timer);
    this.#link?.close();
    this.#link = undefined;
    this.#pictures = [];
  }

  tick() {
    if (this.screen.error) throw this.screen.error;
    if (this.paused && !this.isSeeking) {
      if (!this.ended) this.trouble = "";
      return this.release();
    }
    const [pictures, before] = [this.#pictures, this.screen.shown];
    if (pictures.length) {
      const isHeard = this.gain > 0 && !this.paused && !this.sound?.isHeldBack;
      if (!isHeard) this.sound?.stop();
      const time = this.#clock.follow(isHeard ? this.sound : undefined);
      this.screen.show(pictures, Math.max(time, before?.time ?? 0));
      pictures.splice(0, Math.max(countUpTo(pictures, time) - 1, pictures.length - MOST_PICTURES));
    }
    const { shown } = this.screen;
    if (shown && shown !== before) this.#noteShown(shown);
    if (this.#isEnding && shown === pictures.at(-1)) {
      [this.ended, this.isSeeking, this.trouble] = [true, false, "The stream has ended."];
      this.pause();
      this.tell("ended");
    }
    this.plan();
  }

  /** @param {Picture} picture */
  #noteShown({ time, inspection }) {
    [this.time, this.isRunning] = [time, !this.paused && !this.trouble];
    this.isSeeking &&= this.#inspect && !inspection;
    const delay = (this.#link?.streamTime ?? NaN) + SCREEN_DELAY - time;
    if (!Number.isNaN(delay)) this.figures.delay.add(delay);
    this.figures.pictures.add(++this.#shownCount);
  }

  #connect() {
    this.error = this.screen.error = undefined;
    if (!this.#link) {
      this.release();
      this.ended = this.#isEnding = false;
      this.#watch(new Link(this.#address));
    }
    this.plan();
  }

  /** @param {Link} link @param {Clip} [opened] */
  async #watch(link, opened) {
    this.#link = link;
    try {
      const clip = opened ?? (await Clip.open(link.bytes));
      if (link !== this.#link) return;
      this.#begin(clip);
      await this.#decodeAll(link, clip);
      if (link === this.#link) this.#isEnding = true;
    } catch (error) {
      if (link !== this.#link) return;
      if (!(error instanceof ConnectionError)) return this.fail(error);
      this.trouble = `${error.message} Trying again.`;
      this.release();
      this.halt();
      const retry = this.#retry;
      retry.timer = setTimeout(() => this.#connect(), retry.milliseconds);
      retry.milliseconds = Math.min(2 * retry.milliseconds, RETRY_MILLISECONDS[1]);
    }
  }

  /** @param {Clip} clip */
  #begin(clip) {
    [this.clip, this.trouble, this.figures] = [clip, "", newFigures()];
    this.#clock = new LiveClock();
    this.#retry.milliseconds = RETRY_MILLISECONDS[0];
    this.sound?.moveTo(clip, clip.extras.sound[0] ?? this.sound.track);
  }

  /** The server sends little beyond what is confirmed. @param {Link} link @param {Clip} clip */
  async #decodeAll(link, clip) {
    let last;
    /** @type {import("./group.js").Group | undefined} */
    let group = clip.groups[0];
    for (; group; group = clip.after(group)) {
      for (let index = 0, packet; (packet = await group.packet(index)); index++) {
        const data = (await link.bytes.read(packet.offset, packet.size)).slice();
        const { format, number } = group;
        if (link !== this.#link || !format) return;
        const job = { data, isKey: !index, format, inspect: this.#inspect };
        const known = { ...packet, format, number: number + index };
        // A decoder that is still starting says nothing of how fast this page is.
        const isEarly = !this.screen.shown;
        if (isEarly) link.confirm();
        last = this.decoder.run("decode", job).then(
          (frame) => {
            if (!isEarly) link.confirm();
            if (link === this.#link) this.#take({ ...frame, ...known });
          },
          // A new connection starts with a key frame.
          (error) => (error.name === "DamageError" ? link.close() : this.fail(error)),
        );
        this.#clock.noteSound(clip.extras.soundEnd);
        this.figures.bytes.add(link.bytes.count);
        link.bytes.forget(clip.forgetBefore(packet));
        this.findSound();
      }
    }
    await last;
  }

  /** @param {Picture} picture */
  #take(picture) {
    this.#clock.notePicture(picture.time);
    this.#pictures.push(picture);
    this.tickNow();
  }
}

function newFigures() {
  const [delay, bytes, pictures] = [0, 1, 2].map(() => new Recent(FIGURE_SECONDS));
  return { delay, bytes, pictures };
}
