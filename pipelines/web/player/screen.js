// Putting pictures on the canvas at their times, turned and stretched to fit.

import { countUpTo } from "./times.js";

/** How many pictures are made ready beyond the one that is due, and how many at once. */
const [AHEAD, AT_ONCE] = [3, 2];

/** @import { Picture } from "./pictures.js" */
/** @import { Format } from "./header.js" */

export class Screen {
  /** @type {Picture | undefined} */
  shown;
  /** @type {unknown} */
  error;
  /** @type {Map<Picture, ImageData | undefined>} */
  #images = new Map();
  #converting = 0;
  #canvas;
  #converter;
  #onReady;

  /**
   * @param {HTMLCanvasElement} canvas @param {import("./remote.js").Remote} converter
   * @param {() => void} onReady Called when another picture can be shown.
   */
  constructor(canvas, converter, onReady) {
    this.#canvas = canvas;
    this.#converter = converter;
    this.#onReady = onReady;
  }

  /**
   * Show the last picture that is due and ready. One that is not ready in its time is passed over.
   * @param {Picture[]} pictures @param {number} time
   * @returns {boolean} Whether the right one is up. Where frames are lost, that is the next.
   */
  show(pictures, time) {
    const index = Math.max(countUpTo(pictures, time) - 1, 0);
    const wanted = pictures.slice(index, index + 1 + AHEAD);
    const due = wanted[0];
    const since = this.shown && this.shown.time < due.time ? this.shown.time : due.time;
    let best;
    for (const [picture, image] of this.#images) {
      const isFit = picture === due || (picture.time > since && picture.time < due.time);
      if (image && isFit && (!best || picture.time > best.picture.time)) best = { picture, image };
      if (image && !wanted.includes(picture)) this.#images.delete(picture);
    }
    if (best && best.picture !== this.shown) this.#draw(best.picture, best.image);
    for (const picture of wanted) {
      if (this.#converting < AT_ONCE && !this.#images.has(picture)) this.#convert(picture);
    }
    return this.shown === due;
  }

  /** @param {Picture} picture */
  async #convert(picture) {
    const { planes, format } = picture;
    this.#images.set(picture, undefined);
    this.#converting++;
    try {
      const pixels = await this.#converter.run("convert", { planes, format });
      this.#images.set(picture, new ImageData(pixels, format.width));
    } catch (error) {
      this.error = error;
    }
    this.#converting--;
    this.#onReady();
  }

  /** @param {Picture} picture @param {ImageData} image */
  #draw(picture, image) {
    const canvas = this.#canvas;
    if (canvas.width !== image.width || canvas.height !== image.height) {
      [canvas.width, canvas.height] = [image.width, image.height];
    }
    canvas.getContext("2d", { alpha: false })?.putImageData(image, 0, 0);
    this.shown = picture;
  }
}

/** Its width and height as it is shown. @param {Format} format */
export function shownSize({ width, height, pixelAspect, rotation }) {
  return rotation % 180 ? [height, width * pixelAspect] : [width * pixelAspect, height];
}

/**
 * From a picture's samples to the middle of a box that it fills as far as it can.
 * @param {Format} format @param {number} boxWidth @param {number} boxHeight
 */
export function placement(format, boxWidth, boxHeight) {
  const [width, height] = shownSize(format);
  const scale = Math.min(boxWidth / width, boxHeight / height);
  return new DOMMatrix()
    .translate(boxWidth / 2, boxHeight / 2)
    .scale(format.mirrored ? -scale : scale, scale)
    .rotate(-format.rotation)
    .scale(format.pixelAspect, 1)
    .translate(-format.width / 2, -format.height / 2);
}
