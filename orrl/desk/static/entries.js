// Making entries: under this screen's name, one after another, and only on what it has seen.
import { call, desk, refresh, send } from "./api.js";
import { button, byId, closeDialog, el, form, labelled, openDialog, quiet, showError, toast } from "./dom.js";

export const whoIsHere = () => localStorage.getItem("name");

export function nameDialog(then = () => {}) {
  const input = el("input", { value: whoIsHere() ?? "", required: true, maxLength: 40, pattern: ".*\\S.*", autocomplete: "off" });
  const keep = () => {
    localStorage.setItem("name", input.value.trim());
    closeDialog();
    desk.onChange();
    then();
  };
  openDialog("Who is at this screen?", [
    form(keep, labelled("Your name", input), el("button", { className: "primary" }, "Continue")),
    quiet("Each entry is logged with it. This screen asks only once."),
  ]);
}

// Runs one write after another, then shows what it did or why it was refused.
let queue = Promise.resolve();
export function write(action) {
  if (!whoIsHere()) return nameDialog(() => write(action));
  queue = queue.then(async () => {
    try {
      await action();
    } catch (error) {
      showError(error.message);
    }
    await refresh().catch(() => {});
    if (desk.board) seenInDialog = desk.board.entries;
  });
  return queue;
}

// What this screen has done that it can take back: entries, and what it said a name means.
const ownKey = () => `own/${desk.board.day}`;
const ownDoings = () => JSON.parse(sessionStorage.getItem(ownKey()) ?? "[]");
export const remember = (doing) => sessionStorage.setItem(ownKey(), JSON.stringify([...ownDoings(), doing]));

// To the day on the screen, even if "today" has just moved on.
export async function post(event, day = desk.board.day) {
  const entry = await send(`/days/${day}/events`, { ...event, by: whoIsHere() });
  if (entry.day === desk.board.day) remember({ number: entry.number });
  return entry;
}

export const forgetMapping = ({ role, value }) => call(`/feed/mappings?${new URLSearchParams({ role, value })}`, { method: "DELETE" });

// A dialog shows the day as it was when it opened.
let seenInDialog = 0;
byId("dialog").addEventListener("opened", () => (seenInDialog = desk.board?.entries));

// This screen knows of its own entries, even before the board shows them.
const withOwn = (seen) => (ownDoings().some(({ number }) => number === seen + 1) ? withOwn(seen + 1) : seen);

export function record(event, day = desk.board.day) {
  const seen = day !== desk.board.day ? undefined : (event.seen ?? (byId("dialog").open ? seenInDialog : desk.board.entries));
  return write(async () => {
    try {
      await post({ ...event, seen: withOwn(seen) }, day);
      closeDialog();
    } catch (error) {
      if (!error.can_override) throw error;
      const label = event.kind === "moved" ? "Move it anyway" : "Start it anyway";
      openDialog("Against the suite's rules", [el("p", {}, error.message), button(label, () => record({ ...event, anyway: true }))]);
    }
  });
}

// In words, with the way to take it back; or nothing, if it no longer stands.
function standing({ number, mapping }, mappings) {
  if (mapping) {
    const isKept = mappings.some(({ role, value }) => role === mapping.role && value === mapping.value);
    return isKept && { text: `What ${mapping.value} means`, undo: () => write(() => forgetMapping(mapping).then(closeDialog)) };
  }
  const line = desk.board.log.find((one) => !one.undone_by && [one.number, one.corrected_by].includes(number));
  const text = line?.number === number ? line.text : `The correction of its time: ${line?.text}`;
  return line && { text, undo: () => record({ kind: "undone", entry: number }) };
}

export function undoDialog(mappings) {
  const last = ownDoings()
    .map((doing) => standing(doing, mappings))
    .findLast(Boolean);
  if (!last) return toast("This screen has nothing to undo. Other entries are under Log.");
  openDialog("Undo this screen's last entry?", [el("p", {}, last.text), button("Undo it", last.undo, { className: "primary" })]);
}
