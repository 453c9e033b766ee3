// Showing the state of playback: the picture's place, the controls, subtitles and notices.

import { ConnectionError } from "./bytes.js";
import { Inspector } from "./inspector.js";
import { Live } from "./live.js";
import { LiveView } from "./live-view.js";
import { make, setSlider, setText } from "./parts.js";
import { placement, shownSize } from "./screen.js";
import { isText, subtitleAt } from "./subtitles.js";
import { clockText } from "./times.js";

const MOST_NOTICES = 3;
const MOST_MARKS = 200;
const TOLERATED_DELAY = 2;
const NO_SOUND = "There is no sound: it needs a click, and a sound device.";

/** @import { Track } from "./extras.js" */
/** @typedef {import("./playback.js").Playback | Live} Playback */

export class View {
  #video;
  #parts;
  #inspector;
  #liveView;
  #wake;
  /** @type {Map<string, HTMLElement>} */
  #noticed = new Map();
  /** @type {Map<string, string>} The message for each cause that can go away. */
  #passing = new Map();
  #marked = "";
  #hasBegun = false;

  /**
   * @param {import("./element.js").LqvVideo} video @param {import("./parts.js").Parts} parts
   * @param {() => void} wake Brings hidden controls back.
   */
  constructor(video, parts, wake) {
    this.#video = video;
    this.#parts = parts;
    this.#wake = wake;
    this.#inspector = new Inspector(video, parts);
    this.#liveView = new LiveView(parts);
  }

  /** Forget the last clip. */
  clear() {
    const { notices, marks, sound, subtitles, cue, title, picture } = this.#parts;
    for (const part of [notices, marks, sound, subtitles, cue, title]) part.replaceChildren();
    picture.width = 0;
    this.#noticed.clear();
    this.#inspector.clear();
    [this.#marked, this.#hasBegun] = ["", false];
  }

  /** @param {Playback | undefined} playback @param {string} name Of the file. */
  render(playback, name) {
    const [video, parts] = [this.#video, this.#parts];
    const isOpening = !playback && Boolean(name) && !video.error;
    const isBlank = !isOpening && !(playback && (!video.error || playback.screen.shown));
    const isInspecting = Boolean(playback) && !isBlank && video.hasAttribute("inspect");
    const isWaiting = playback && (video.paused ? playback.isSeeking : !playback.isRunning);
    this.#hasBegun ||= !video.paused || (video.currentTime > 0 && video.duration < Infinity);

    parts.player.classList.toggle("live", playback instanceof Live);
    parts.player.classList.toggle("inspecting", isInspecting);
    parts.player.classList.toggle("waiting", !video.error && Boolean(isOpening || isWaiting));
    parts.welcome.hidden = !isBlank;
    parts.pick.hidden = parts.privacy.hidden = parts.open.hidden = !video.hasAttribute("picker");
    parts.retry.hidden = !(video.error instanceof ConnectionError);
    parts.controls.hidden = !playback || isBlank;
    parts.start.hidden = this.#hasBegun || isInspecting || !playback?.screen.shown;
    setText(parts.message, (isBlank && video.error?.message) || "");
    if (!playback || isBlank) return;

    setText(parts.title, playback.clip.extras.title || (video.hasAttribute("picker") ? name : ""));
    const matrix = this.#placePicture(playback);
    if (playback instanceof Live) this.#liveView.render(playback);
    else this.#showPosition(playback);
    this.#noticeWhile("link", playback instanceof Live && playback.trouble);
    this.#showControls(playback, isInspecting);
    this.#showTracks(playback);
    this.#showTrouble(playback);
    if (isInspecting) this.#inspector.render(playback, matrix);
  }

  /** @param {Playback} playback */
  #placePicture({ clip, screen }) {
    const { player, stage, picture } = this.#parts;
    const format = screen.shown?.format ?? clip.format;
    const shape = `:host { --shape: ${shownSize(clip.format).join(" / ")} }`;
    setText(this.#parts.shape, shape);
    const matrix = placement(format, stage.clientWidth, stage.clientHeight);
    picture.style.transform = String(matrix);
    const [width, height] = shownSize(format);
    const below = Math.max(stage.clientHeight - (stage.clientWidth * height) / width, 0) / 2;
    player.style.setProperty("--below", `${below}px`);
    return matrix;
  }

  /** @param {Playback} playback */
  #showPosition(playback) {
    const parts = this.#parts;
    const { currentTime, duration, paused } = this.#video;
    const decimals = paused && currentTime > 0 && currentTime < duration ? 2 : 0;
    const total = clockText(Math.max(Math.round(duration), 1));
    const now = playback.ended ? total : clockText(currentTime, decimals);
    setText(parts.clock, `${now} / ${total}`);
    setSlider(parts.seek, currentTime, duration);
    parts.seek.setAttribute("aria-valuetext", `${clockText(currentTime)} of ${total}`);
  }

  /** @param {Playback} playback @param {boolean} isInspecting */
  #showControls(playback, isInspecting) {
    const [video, parts] = [this.#video, this.#parts];
    const { paused, muted, volume } = video;
    setSlider(parts.volume, muted ? 0 : volume, 1);
    parts.mute.hidden = parts.volume.hidden = !playback.sound || playback.sound.isUnplayable;

    parts.play.classList.toggle("active", !paused);
    parts.play.setAttribute("aria-label", paused ? "Play" : "Pause");
    const fullscreen = document.fullscreenElement === video || video.hasAttribute("filling");
    for (const [id, isOn] of Object.entries({ mute: muted, inspect: isInspecting, fullscreen })) {
      parts[id].classList.toggle("active", isOn);
      parts[id].setAttribute("aria-pressed", String(isOn));
    }
  }

  /** @param {Playback} playback */
  #showTracks({ clip: { extras }, sound, time }) {
    const parts = this.#parts;
    const texts = extras.subtitles.filter(isText);
    if (parts.sound.length !== extras.sound.length) {
      const chosen = sound ? extras.sound.indexOf(sound.track) : 0;
      fillMenu(parts.sound, extras.sound.map(nameOf), chosen);
    }
    if (parts.subtitles.length !== texts.length + 1) {
      const chosen = texts.findIndex((track) => track.isDefault) + 1;
      fillMenu(parts.subtitles, ["No subtitles", ...texts.map(nameOf)], chosen);
    }
    const track = texts[parts.subtitles.selectedIndex - 1];
    parts.sounds.hidden = extras.sound.length < 2;
    parts.captions.hidden = !texts.length;
    parts.captions.classList.toggle("active", Boolean(track));
    setText(parts.cue, track ? subtitleAt(track, time) : "");
  }

  /** @param {Playback} playback */
  #showTrouble({ clip, sound, delay, error, isRunning }) {
    this.#noticeWhile("error", error?.message);
    if (delay > TOLERATED_DELAY) {
      this.#notice("This device or its connection cannot keep up, so the video is held up.");
    }
    const isMissed = (isRunning && !this.#video.muted) || this.#noticed.has(NO_SOUND);
    this.#noticeWhile("silence", sound?.isHeldBack && isMissed && NO_SOUND);
    this.#noticeWhile(
      "codec",
      sound?.isUnplayable &&
        `This browser cannot play ${sound.track.codec} sound. lqv share converts it.`,
    );
    if (!clip.extras.subtitles.every(isText))
      this.#notice("Subtitles made of pictures are not shown.");

    const { start, end, damage } = clip;
    const state = `${damage.length} ${end}`;
    if (state === this.#marked) return;
    this.#marked = state;
    const marks = damage.slice(0, MOST_MARKS).flatMap(({ message, from, to }) => {
      this.#notice(message);
      if (from === undefined || to === undefined) return [];
      const mark = make("div");
      mark.style.left = `${(100 * (from - start)) / (end - start)}%`;
      mark.style.width = `${(100 * (to - from)) / (end - start)}%`;
      return [mark];
    });
    this.#parts.marks.replaceChildren(...marks);
  }

  /**
   * A notice that goes when its cause does.
   * @param {string} cause @param {string | false | undefined} message None if all is well.
   */
  #noticeWhile(cause, message) {
    const before = this.#passing.get(cause);
    if (before && before !== message) {
      this.#noticed.get(before)?.remove();
      this.#noticed.delete(before);
    }
    this.#passing.set(cause, message || "");
    if (message) this.#notice(message);
  }

  /** Once for each clip. A click dismisses it. @param {string} message */
  #notice(message) {
    if (this.#noticed.has(message)) return;
    const { notices } = this.#parts;
    const notice = notices.appendChild(make("button", message));
    this.#noticed.set(message, notice);
    notice.onclick = () => {
      notice.remove();
      this.#parts.player.focus({ preventScroll: true });
    };
    if (notices.children.length > MOST_NOTICES) notices.children[0].remove();
    this.#wake();
  }
}

/** @param {HTMLSelectElement} menu @param {string[]} names @param {number} chosen */
function fillMenu(menu, names, chosen) {
  menu.replaceChildren(...names.map((name) => new Option(name)));
  menu.selectedIndex = chosen;
}

/** @param {Track} track @param {number} index */
function nameOf({ name, language }, index) {
  const isCode = /^[a-z]{2,3}$/.test(language);
  const spoken = isCode ? new Intl.DisplayNames([], { type: "language" }).of(language) : language;
  return [spoken, name].filter(Boolean).join(": ") || `Track ${index + 1}`;
}
