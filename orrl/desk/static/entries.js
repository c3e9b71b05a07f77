// Making entries: under this screen's name, one after another, and only on what it has seen.
import { desk, refresh, send } from "./api.js";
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

const ownKey = () => `entries/${desk.board.day}`;
const ownEntries = () => JSON.parse(sessionStorage.getItem(ownKey()) ?? "[]");

export async function post(event) {
  // To the day on the screen, even if "today" has just moved on.
  const entry = await send(`/days/${desk.board.day}/events`, { ...event, by: whoIsHere() });
  if (entry.day === desk.board.day) sessionStorage.setItem(ownKey(), JSON.stringify([...ownEntries(), entry.number]));
  return entry;
}

// A dialog shows the day as it was when it opened.
let seenInDialog = 0;
byId("dialog").addEventListener("opened", () => (seenInDialog = desk.board?.entries));

export function record(event) {
  const seen = event.seen ?? (byId("dialog").open ? seenInDialog : desk.board.entries);
  return write(async () => {
    try {
      await post({ ...event, seen });
      closeDialog();
    } catch (error) {
      if (!error.can_override) throw error;
      const label = event.kind === "moved" ? "Move it anyway" : "Start it anyway";
      openDialog("Against the suite's rules", [el("p", {}, error.message), button(label, () => record({ ...event, anyway: true }))]);
    }
  });
}

export const lastOwnEntry = () => {
  const own = ownEntries();
  return desk.board.log.findLast((line) => !line.undone_by && own.includes(line.number));
};

export function undoDialog() {
  const line = lastOwnEntry();
  if (!line) return toast("This screen has nothing to undo. Other entries are under Log.");
  openDialog("Undo this screen's last entry?", [
    el("p", {}, line.text),
    button("Undo it", () => record({ kind: "undone", entry: line.number }), { className: "primary" }),
  ]);
}
