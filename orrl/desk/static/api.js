// The desk's API, and the board as this screen last saw it.
import { button, closeDialog, el, openDialog, showError } from "./dom.js";

export const desk = { day: new URLSearchParams(location.search).get("day") ?? "today", board: null, onChange() {} };

export const dayPath = (rest) => `/days/${encodeURIComponent(desk.day)}/${rest}`;

export async function call(path, options = {}) {
  const token = sessionStorage.getItem("token");
  const headers = { ...options.headers, ...(token && { Authorization: `Bearer ${token}` }) };
  const signal = options.method ? undefined : AbortSignal.timeout(20000);
  const response = await fetch(`/api/v1${path}`, { ...options, headers, signal }).catch(() => {
    throw new Error("The desk cannot be reached.");
  });
  if (response.ok) return response;
  const body = await response.json().catch(() => ({ detail: `The desk answered ${response.status}.` }));
  throw Object.assign(new Error(body.detail), body, { status: response.status });
}

export const get = async (rest) => (await call(dayPath(rest))).json();

let latest = 0;
export async function refresh() {
  const mine = ++latest;
  const board = await get("board");
  if (mine !== latest) return;
  desk.board = board;
  desk.onChange();
}

// Runs one write after another, then shows what it did or why it was refused.
let queue = Promise.resolve();
export function write(action) {
  queue = queue.then(async () => {
    try {
      await action();
    } catch (error) {
      showError(error.message);
    }
    await refresh().catch(() => {});
  });
  return queue;
}

export function post(event) {
  const options = { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(event) };
  // To the day on the screen, even if "today" has just moved on.
  return call(`/days/${desk.board.day}/events`, options);
}

export const record = (event) =>
  write(async () => {
    try {
      await post(event);
      closeDialog();
    } catch (error) {
      if (!error.can_override) throw error;
      const anyway = button("Start it anyway", () => record({ ...event, anyway: true }));
      openDialog("Against the suite's rules", [el("p", {}, error.message), anyway]);
    }
  });
