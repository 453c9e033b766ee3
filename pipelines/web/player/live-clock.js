// How far behind a live stream the page plays: as little as lets pictures and sound come evenly.

import { SCREEN_DELAY } from "./presenter.js";
import { Recent, now } from "./recent.js";
import { SHORTEST_PIECE } from "./sound-pieces.js";

const [PICTURE_SECONDS, SOUND_SECONDS] = [1.5, 5];
/** So many pictures in a hundred are decoded before they are due. */
const PUNCTUAL = 90;
/** But none is held for longer than so many seconds, or a hold-up would outlast its cause. */
const LONGEST_HOLD = 0.25;
const CONVERSION_SECONDS = 0.008;
/** Sound that comes so much later than the pictures has had a gap, and is not waited for. */
const LATEST_SOUND = 0.6;
/** Sound starts anew once it is so many seconds ahead of what is safe, or behind it. */
const [MOST_LEAD, MOST_LAG] = [0.02, 0.25];
/** In Firefox, asking a running sound device for its latency can freeze the page for good. */
const MAY_ASK_LATENCY = !navigator.userAgent.includes("Firefox/");

/** A transit is the page's clock less the stream's, for something that has just become ready. */
export class LiveClock {
  #pictureTransit = new Recent(PICTURE_SECONDS);
  #soundTransit = new Recent(SOUND_SECONDS);
  #soundEnd = -Infinity;

  /** @param {number} time Of a picture that has been decoded. */
  notePicture(time) {
    this.#pictureTransit.add(now() - time);
  }

  /** Sound was scarcest just before more came. @param {number} end Of all that has been read. */
  noteSound(end) {
    if (end <= this.#soundEnd) return;
    const transit = now() - this.#soundEnd;
    if (transit < this.#pictureLag + LATEST_SOUND) this.#soundTransit.add(transit);
    this.#soundEnd = end;
  }

  /**
   * Keep the sound going, and give the time to show. Pictures wait for sound that is heard.
   * @param {import("./sound.js").Sound | undefined} sound
   */
  follow(sound) {
    const pictured = now() - this.#pictureLag;
    const safe = Math.min(now() - this.#soundTransit.percentile(100) - SHORTEST_PIECE, pictured);
    if (!sound || Number.isNaN(safe)) return pictured;
    const lag = safe - (sound.position ?? safe);
    if (lag < -MOST_LEAD || lag > MOST_LAG) sound.stop();
    sound.follow(sound.position ?? safe, true);
    const heard = MAY_ASK_LATENCY ? sound.heard : sound.position;
    return heard === undefined ? pictured : heard + SCREEN_DELAY;
  }

  get #pictureLag() {
    const [least, usual] = [0, PUNCTUAL].map((percent) => this.#pictureTransit.percentile(percent));
    return Math.min(usual, least + LONGEST_HOLD) + CONVERSION_SECONDS;
  }
}
