// Drives decoder.js for test_browser.py.

async ([script, code]) => {
  const bytes = (text) => Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
  const url = URL.createObjectURL(new Blob([script], { type: "text/javascript" }));
  const { Decoder, DamageError, compileDecoder } = await import(url);
  const module = await compileDecoder(bytes(code));
  const open = (stream) => Decoder.open(module, { ...stream, tools: bytes(stream.tools) });

  const hash = async (frames) => {
    const samples = new Blob(frames.flatMap(({ planes }) => planes.map((plane) => plane.samples)));
    const digest = await crypto.subtle.digest("SHA-256", await samples.arrayBuffer());
    return [...new Uint8Array(digest)].map((byte) => byte.toString(16).padStart(2, "0")).join("");
  };

  /** The hash of the frames before any damage, in display order, and what the damage was. */
  window.play = async (runs) => {
    const shown = [];
    let waiting = [];
    const show = (due) => {
      shown.push(...waiting.filter(({ order }) => order < due).sort((a, b) => a.order - b.order));
      waiting = waiting.filter(({ order }) => order >= due);
    };
    let damage = null;
    try {
      for (const [stream, packets] of runs) {
        const decoder = await open(stream);
        for (const [data, isKey] of packets) {
          const frame = decoder.decode(bytes(data), isKey);
          decoder.inspect();
          if (isKey) show(Infinity);
          waiting.push(frame);
          show(frame.due);
        }
      }
    } catch (error) {
      if (!(error instanceof DamageError)) throw error;
      damage = error.message;
    }
    show(Infinity);
    return [await hash(shown), damage];
  };

  /** All that is said of each packet. */
  window.describe = async ([[stream, packets]]) => {
    const decoder = await open(stream);
    const described = [];
    for (const [data, isKey] of packets) {
      try {
        const frame = decoder.decode(bytes(data), isKey);
        const { blocks, groups, classNames } = decoder.inspect();
        const classes = groups.map((plane) => [...plane.classes].map((each) => classNames[each]));
        described.push({ ...frame, planes: await hash([frame]), blocks, classes });
      } catch (error) {
        described.push(String(error));
      }
    }
    return described;
  };
};
