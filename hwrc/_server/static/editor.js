// One line: its picture, and its text to correct under that.

import { call, element, showError } from "./page.js";

const UNSURE = 0.5; // A word is marked if it is more likely wrong than right.
const PICTURE_HEIGHT = 72;

// What has been typed and not saved, by line. It outlives a change of view.
export const unsaved = new Map();

// Saves go one after another, so the last one typed is the one that stays.
let pending = Promise.resolve();
export const settled = () => pending;

function picture(line) {
  if (line.detached) {
    return element("p", { class: "note" }, "The scan has changed, and no longer shows this line.");
  }
  const image = element("img", {
    src: `/api/lines/${line.id}/picture`,
    alt: "The line's handwriting",
    loading: "lazy",
  });
  const frame = element("div", { class: "picture" }, image);
  const [width, height] = line.size;
  frame.style.aspectRatio = width / height;
  frame.style.width = `min(100%, ${(PICTURE_HEIGHT * width) / height}px)`;
  image.onerror = () =>
    call(`lines/${line.id}/picture`).catch((error) =>
      frame.replaceWith(element("p", { class: "note" }, error.message)),
    );
  if (line.mark) {
    const mark = frame.appendChild(element("span", { class: "match" }));
    mark.style.left = `${100 * line.mark[0]}%`;
    mark.style.right = `${100 * (1 - line.mark[1])}%`;
  }
  return frame;
}

function stateOf(line) {
  if (line.correction === null) return "unchecked";
  return line.correction ? "checked" : "removed";
}

function moveFocus(from, step) {
  const inputs = [...document.querySelectorAll(".line textarea")];
  const next = inputs[inputs.indexOf(from) + step];
  next?.focus({ preventScroll: true });
  next?.closest(".line").scrollIntoView({ block: "center" });
  return Boolean(next);
}

export function lineEditor(line, caption) {
  const input = element("textarea", { rows: 1, spellcheck: false, "aria-label": "The line's text" });
  // The marks lie behind the text, in a copy of it that also gives the field its height.
  const marks = element("div", { class: "marks", "aria-hidden": true });
  const status = element("span", { class: "status", role: "status" });
  const button = element("button", { type: "button", tabindex: -1 });
  const card = element(
    "article",
    { class: "line", id: `line-${line.id}` },
    caption,
    picture(line),
    element("div", { class: "row" }, element("div", { class: "field" }, marks, input), status, button),
  );
  const stored = () => line.correction ?? line.read;

  function show(state = unsaved.has(line.id) ? "edited" : stateOf(line)) {
    const unsure = line.correction === null ? line.words.filter(([, sure]) => sure < UNSURE) : [];
    const texts = new Set(unsure.map(([text]) => text));
    const parts = input.value.split(/(\s+)/);
    marks.replaceChildren(...parts.map((part) => (texts.has(part) ? element("mark", {}, part) : part)), " ");
    card.dataset.state = state;
    status.textContent = { unchecked: "", edited: "not saved" }[state] ?? state;
    button.textContent = line.correction === "" ? "Restore" : "Remove";
    input.placeholder = line.correction === "" ? line.read : "";
  }

  function save(text) {
    const typed = input.value;
    unsaved.set(line.id, typed);
    show("saving");
    pending = pending.then(async () => {
      try {
        const request = { method: "PUT", headers: { "Content-Type": "application/json" } };
        const body = JSON.stringify({ text, replaces: stored() });
        const saved = await call(`lines/${line.id}`, { ...request, body });
        line.correction = saved.correction ?? null;
        if (input.value === typed) {
          unsaved.delete(line.id);
          input.value = stored();
        }
        if (!unsaved.size) showError(null);
        show();
        card.dispatchEvent(new CustomEvent("saved", { bubbles: true, detail: line }));
      } catch (error) {
        // The message shows the other person's text, so saving again is a decision to replace it.
        if (error.status === 409) line.correction = (await call(`lines/${line.id}`).catch(() => line)).correction;
        show("edited");
        showError(`Not saved: ${error.message}`);
      }
    });
    return pending;
  }

  async function saveAndGoOn(text) {
    const saving = save(text);
    if (moveFocus(input, 1)) return;
    await saving;
    if (!unsaved.has(line.id)) card.dispatchEvent(new CustomEvent("last", { bubbles: true }));
  }

  function undoTyping() {
    unsaved.delete(line.id);
    input.value = stored();
    show();
  }

  input.onkeydown = (event) => {
    const keys = {
      Enter: () => saveAndGoOn(input.value),
      ArrowDown: () => moveFocus(input, 1),
      ArrowUp: () => moveFocus(input, -1),
      Escape: undoTyping,
    };
    const withAlt = { KeyX: () => saveAndGoOn(""), KeyU: () => save(null) };
    // AltGr comes as Ctrl with Alt, and types letters.
    const action = event.altKey && !event.ctrlKey ? withAlt[event.code] : keys[event.key];
    if (!action || event.isComposing) return;
    event.preventDefault();
    action();
  };
  input.oninput = () => {
    unsaved.set(line.id, input.value);
    show();
  };
  button.onclick = () => save(line.correction === "" ? null : "");
  card.onclick = (event) => event.target.closest("a, button") || input.focus();

  input.value = unsaved.get(line.id) ?? stored();
  show();
  return card;
}
