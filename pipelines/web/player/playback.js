// The clock. Pictures and sound follow it, and while sound plays it follows the sound.

import { Pictures } from "./pictures.js";
import { Presenter, SCREEN_DELAY } from "./presenter.js";
import { URGENT_SECONDS } from "./sound-pieces.js";
import { countUpTo } from "./times.js";

/** So that a time which was rounded on its way still means the same frame. */
const ROUNDING = 1e-6;
const PICTURES_TO_START = 3;

export class Playback extends Presenter {
  /** @type {Pictures | undefined} */
  #pictures;
  #inspect = false;
  #steps = 0;
  #hasRunDry = false;
  #isReading = false;
  #tickedAt = 0;

  get ended() {
    return this.clip.isEndKnown && this.time >= this.clip.end;
  }

  /** @param {boolean} inspect Whether pictures come with their blocks. */
  set inspect(inspect) {
    if (inspect === this.#inspect) return;
    this.#inspect = inspect;
    this.release();
    this.seek(this.time);
  }

  play() {
    this.sound?.wake();
    if (!this.paused) return;
    this.paused = false;
    if (this.ended || this.error) this.seek(this.ended ? this.clip.start : this.time);
    this.plan();
    this.tell("play");
  }

  /** After an error, this tries again. @param {number} time */
  seek(time) {
    this.time = Math.max(time, this.clip.start);
    [this.isSeeking, this.#hasRunDry, this.#steps] = [true, false, 0];
    this.error = this.screen.error = undefined;
    this.halt();
  }

  /** @param {1 | -1} direction */
  step(direction) {
    this.pause();
    this.#steps += direction;
    this.isSeeking = true;
    this.plan();
  }

  tick() {
    const elapsed = (performance.now() - this.#tickedAt) / 1000;
    this.#tickedAt = performance.now();
    if (this.isRunning) this.#advance(elapsed);
    else if (this.#hasRunDry && !this.paused) this.#countDelay(elapsed);
    if (this.ended) this.time = this.clip.end;
    this.#read();
    this.findSound();

    const time = this.time + ROUNDING;
    if (!this.#pictures?.follow(time)) this.release();
    const pictures = (this.#pictures ??= new Pictures(
      this.clip,
      this.decoder,
      time,
      this.#inspect,
    ));
    const failure = pictures.error ?? this.screen.error;
    if (failure) throw failure;
    const isKnown = pictures.reach > time || this.isRunning;
    const isShown = isKnown && (!pictures.list.length || this.screen.show(pictures.list, time));
    if (isShown && this.#steps) this.#takeStep(pictures);
    else if (isShown && this.isSeeking) {
      this.isSeeking = false;
      this.tell("seeked");
    }

    const hasEnough =
      pictures.isFull || (!this.#hasRunDry && pictures.countAhead >= PICTURES_TO_START);
    const ahead = time + (this.clip.isArriving ? URGENT_SECONDS : 0);
    const hasSound = !this.sound || (this.sound.isReady && this.clip.isReadTo(ahead, time));
    this.isRunning ||= !this.paused && !this.isSeeking && isShown && hasEnough && hasSound;
    if (!this.isSeeking) this.sound?.follow(this.time, this.isRunning);
    if (this.isRunning && this.ended) this.#end();
    const awaitsSound = !hasSound || this.sound?.isReady === false;
    if (!this.paused || !isShown || this.isSeeking || awaitsSound || this.#isReading) this.plan();
  }

  /**
   * Where pictures come too slowly, a silent clip slows down. One with sound waits for a store of
   * them instead, so that it stays in sync and its sound is not chopped up.
   * @param {number} elapsed
   */
  #advance(elapsed) {
    const heard = this.sound?.heard;
    const wanted = heard === undefined ? this.time + elapsed : heard + SCREEN_DELAY;
    const reach = this.#pictures?.reach ?? this.time;
    this.time = Math.max(Math.min(wanted, reach), this.time);
    if (wanted <= reach) return;
    this.#countDelay(wanted - reach);
    if (heard === undefined) return;
    this.#hasRunDry = true;
    this.halt();
  }

  /** A hidden page or a sleeping device is late without being slow. @param {number} seconds */
  #countDelay(seconds) {
    if (!document.hidden) this.delay += Math.min(seconds, 0.5);
  }

  /** @param {Pictures} pictures */
  #takeStep({ list }) {
    const index = Math.max(countUpTo(list, this.time + ROUNDING) - 1, 0);
    const [steps, direction] = [this.#steps, Math.sign(this.#steps)];
    // A picture that is not at hand is the one that shows just before this one.
    const before = Math.min(list[index]?.time ?? this.time, this.time) - 2 * ROUNDING;
    this.seek(list[index + direction]?.time ?? (direction < 0 ? before : this.time));
    this.#steps = steps - direction;
  }

  #end() {
    if (this.loop) return this.seek(this.clip.start);
    this.pause();
    this.tell("ended");
  }

  async #read() {
    if (this.#isReading || !this.clip.wanted(this.time)) return;
    this.#isReading = true;
    try {
      for (let group; !this.signal.aborted && (group = this.clip.wanted(this.time));) {
        await group.advance();
      }
    } catch (error) {
      this.fail(error);
    }
    this.#isReading = false;
  }

  release() {
    this.#pictures?.stop();
    this.#pictures = undefined;
  }
}
