// Scans go in, and text comes out.

import { call, element, showError } from "./page.js";

// `limit` is in bytes. `onDone` gets the faults, once all the files have been read.
export function dropZone(limit, onDone) {
  const most = `${limit / 1e6} MB`;
  const input = element("input", { type: "file", multiple: "", accept: "image/*,.pdf,.tif,.tiff,.jp2" });
  const text = element("span", { role: "status" }, `Drop photographs or PDFs here, or click to choose them. Each may have ${most}.`);
  const zone = element("label", { class: "drop" }, text, input);

  async function add(files) {
    const faults = [];
    for (const [at, file] of files.entries()) {
      text.textContent = `Reading ${file.name} (${at + 1} of ${files.length})`;
      try {
        if (file.size >= limit) throw new Error(`${file.name}: it is larger than ${most}`);
        const answer = await call(`scans?name=${encodeURIComponent(file.name)}`, { method: "PUT", body: file });
        faults.push(...answer.faults);
      } catch (error) {
        faults.push(error.message);
      }
    }
    onDone(faults);
  }

  input.onchange = () => add([...input.files]);
  zone.ondragover = (event) => event.preventDefault();
  zone.ondrop = (event) => {
    event.preventDefault();
    add([...event.dataTransfer.files]);
  };
  return zone;
}

async function download(format) {
  const response = await fetch(`/api/export/${format}`);
  if (!response.ok) throw new Error((await response.json()).error);
  const header = response.headers.get("Content-Disposition");
  const encoded = header.match(/UTF-8''(.*)/)?.[1];
  const name = encoded ? decodeURIComponent(encoded) : header.match(/filename="?([^";]*)/)[1];
  const link = element("a", { href: URL.createObjectURL(await response.blob()), download: name });
  link.click();
  URL.revokeObjectURL(link.href);
}

export function downloads(formats) {
  const buttons = formats.map((format) => {
    const button = element("button", { type: "button" }, format);
    button.onclick = () => download(format).catch((error) => showError(`Not exported: ${error.message}`));
    return button;
  });
  return element("p", { class: "tools" }, "Download as", ...buttons);
}
