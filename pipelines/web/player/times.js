// Times in seconds: finding one in a list, and putting it into words.

/** How many begin at `time` or before. @param {{time: number}[]} sorted @param {number} time */
export function countUpTo(sorted, time) {
  return countWhile(sorted, (item) => item.time <= time);
}

/**
 * How many are early, by bisection.
 * @template Item
 * @param {Item[]} sorted @param {(item: Item) => boolean} isEarly
 */
export function countWhile(sorted, isEarly) {
  let [low, high] = [0, sorted.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (isEarly(sorted[middle])) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** As in 1:02:03 or 0:04.20. @param {number} seconds */
export function clockText(seconds, decimals = 0) {
  const scale = 10 ** decimals;
  const units = Math.floor(Math.max(seconds, 0) * scale + 0.001);
  const whole = Math.floor(units / scale);
  const [hours, minutes] = [Math.floor(whole / 3600), Math.floor(whole / 60) % 60];
  const padded = (/** @type {number} */ value, width = 2) => String(value).padStart(width, "0");
  const fraction = decimals ? `.${padded(units % scale, decimals)}` : "";
  return `${hours ? `${hours}:${padded(minutes)}` : minutes}:${padded(whole % 60)}${fraction}`;
}
