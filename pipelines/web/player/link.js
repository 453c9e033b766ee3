// One connection to lqv serve: its stream comes in, and confirmations and questions go out.

import { ConnectionError } from "./bytes.js";
import { Incoming } from "./incoming.js";
import { Recent, now } from "./recent.js";

const ASKING_MILLISECONDS = 1000;
/** A connection that leaves so many questions unanswered, and sends nothing else, is dead. */
const MOST_UNANSWERED = 6;
const CLOCK_SECONDS = 10;
const NORMAL_CLOSURE = 1000;
const LOST = "There is no connection to the server.";

/**
 * @typedef {object} Status The server's answer to each question.
 * @property {number} asked When the question was sent, by the page's clock.
 * @property {number | null} time The stream's, at the server.
 * @property {number | null} [qp]
 * @property {string} [notice]
 * @property {number} viewers
 * @property {boolean} isOwner
 * @property {boolean} isThinned
 */

export class Link {
  bytes = new Incoming("live", Infinity, () => this.#next());
  /** @type {Status | undefined} */
  status;
  /** @type {import("./incoming.js").Data[]} */
  #messages = [];
  /** @type {ConnectionError | "whole" | undefined} */
  #end;
  #wake = () => {};
  #unanswered = 0;
  /** The stream's time less the page's, by the messages that came and that went. */
  #least = new Recent(CLOCK_SECONDS);
  #most = new Recent(CLOCK_SECONDS);
  #socket;
  #timer;

  /** @param {string} address Of the server's page. */
  constructor(address) {
    const { href } = new URL(address, document.baseURI);
    const socket = (this.#socket = new WebSocket(href.replace(/^http/, "ws").split("#")[0]));
    socket.binaryType = "arraybuffer";
    socket.onopen = () => this.ask();
    socket.onmessage = ({ data }) => {
      this.#unanswered = 0;
      if (typeof data === "string") return this.#note(JSON.parse(data));
      this.#messages.push(new Uint8Array(data));
      this.#wake();
    };
    socket.onclose = ({ code, reason }) => {
      this.close(code === NORMAL_CLOSURE ? "whole" : new ConnectionError(reason || LOST));
    };
    this.#timer = setInterval(() => {
      if (++this.#unanswered > MOST_UNANSWERED) this.close();
      else this.ask();
    }, ASKING_MILLISECONDS);
  }

  /** The time of a frame that is captured now. Both ways are taken to be equally long. */
  get streamTime() {
    return now() + (this.#least.percentile(100) + this.#most.percentile(0)) / 2;
  }

  /** @param {{qp?: number}} wishes */
  ask(wishes = {}) {
    this.#send(JSON.stringify({ asked: now(), ...wishes }));
  }

  /** One more frame is decoded. The server sends fewer frames if these come late. */
  confirm() {
    this.#send(new Uint8Array(1));
  }

  /** @param {ConnectionError | "whole"} end */
  close(end = new ConnectionError(LOST)) {
    this.#end ??= end;
    clearInterval(this.#timer);
    this.#socket.onmessage = null;
    this.#socket.close();
    this.#wake();
  }

  /** @param {string | Uint8Array<ArrayBuffer>} message */
  #send(message) {
    if (this.#socket.readyState === WebSocket.OPEN) this.#socket.send(message);
  }

  /** @param {Status} status */
  #note(status) {
    this.status = status;
    if (status.time === null) return;
    this.#least.add(status.time - now());
    this.#most.add(status.time - status.asked);
  }

  async #next() {
    while (!this.#messages.length && !this.#end) {
      await new Promise((resolve) => (this.#wake = () => resolve(0)));
    }
    if (!this.#messages.length && this.#end !== "whole") throw this.#end;
    return this.#messages.shift();
  }
}
