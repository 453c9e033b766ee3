// What is shown of a live stream: its rate and its delay, and for its owner the QP.

import { list, setSlider, setText } from "./parts.js";
import { now } from "./recent.js";

/** Figures that changed more often could not be read. */
const STEADY_SECONDS = 0.5;
const HIGHEST_QP = 51;

export class LiveView {
  #parts;
  #shownAt = -Infinity;
  /** The slider is left alone for a while, so that an older answer does not pull it back. */
  #movedAt = -Infinity;

  /** @param {import("./parts.js").Parts} parts */
  constructor(parts) {
    this.#parts = parts;
  }

  /** @param {import("./live.js").Live} live */
  render(live) {
    const { clock, stream, quality, qp } = this.#parts;
    const { status, figures, isRunning, paused, ended } = live;
    qp.oninput = () => {
      this.#movedAt = now();
      this.#showQp(qp.valueAsNumber);
    };
    qp.onchange = () => (live.qp = qp.valueAsNumber);
    quality.hidden = !status?.isOwner || typeof status.qp !== "number";
    const isFresh = status && status.asked > this.#movedAt && !qp.matches(":active");
    if (isFresh) this.#showQp(status.qp ?? 0);
    if (!isRunning) return setText(clock, ended ? "Ended" : paused ? "Paused" : "Connecting");
    if (now() < this.#shownAt + STEADY_SECONDS) return;
    this.#shownAt = now();

    const rate = amount((8 * figures.bytes.slope) / 1000, "kb/s");
    const delay = amount(1000 * figures.delay.percentile(50), "ms");
    setText(clock, ["Live", rate, delay].filter(Boolean).join(" · "));
    const frames = amount(figures.pictures.slope, "a second");
    list(stream, {
      Rate: rate,
      Delay: delay,
      Frames: status?.isThinned ? `${frames}, thinned to keep up` : frames,
      Viewers: status?.viewers ?? "",
      ...(status?.notice ? { Encoder: status.notice } : {}),
    });
  }

  /** @param {number} value */
  #showQp(value) {
    setSlider(this.#parts.qp, value, HIGHEST_QP);
    setText(this.#parts.setting, `QP ${value}`);
  }
}

/** Empty while it is not known. @param {number} value @param {string} unit */
function amount(value, unit) {
  return Number.isFinite(value) ? `${Math.round(value).toLocaleString()} ${unit}` : "";
}
