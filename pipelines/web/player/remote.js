// Giving jobs to a worker, which does them in order.

/** @typedef {typeof import("./worker.js").jobs} Jobs */

let address = "";

export class Remote {
  /** @type {{resolve: (result: any) => void, reject: (error: Error) => void}[]} */
  #waiting = [];
  /** @type {Error | undefined} */
  #failure;
  #worker;

  /** @param {AbortSignal} signal Ends the worker. */
  constructor(signal) {
    address ||= URL.createObjectURL(new Blob([ASSETS.worker], { type: "text/javascript" }));
    this.#worker = new Worker(address);
    this.#worker.onmessage = ({ data: { result, error } }) => {
      const caller = this.#waiting.shift();
      if (error) caller?.reject(Object.assign(new Error(), error));
      else caller?.resolve(result);
    };
    this.#worker.onerror = () => {
      this.#failure = new Error("This browser, or this site, does not let the decoder start.");
      for (const caller of this.#waiting.splice(0)) caller.reject(this.#failure);
    };
    signal.addEventListener("abort", () => this.#worker.terminate());
  }

  /**
   * @template {keyof Jobs} Job
   * @param {Job} job @param {Parameters<Jobs[Job]>[0]} input
   * @returns {Promise<Awaited<ReturnType<Jobs[Job]>>>}
   */
  run(job, input) {
    return new Promise((resolve, reject) => {
      if (this.#failure) return reject(this.#failure);
      this.#waiting.push({ resolve, reject });
      this.#worker.postMessage({ job, input });
    });
  }
}
