// The desk's API, and the day as this screen last saw it.
import { byId, closeDialog, el, form, labelled, openDialog } from "./dom.js";

const POLL_MS = 1000;

export const desk = {
  day: new URLSearchParams(location.search).get("day") ?? "today",
  board: null,
  forecast: null, // for its warnings; its times are on the board
  hasWarnings: location.pathname === "/",
  // A wall screen has to come back by itself after a power cut.
  tokens: location.pathname === "/wall" ? localStorage : sessionStorage,
  onChange() {},
};

export const dayPath = (rest) => `/days/${encodeURIComponent(desk.day)}/${rest}`;

export async function call(path, options = {}) {
  const token = desk.tokens.getItem("token");
  const headers = { ...options.headers, ...(token && { Authorization: `Bearer ${token}` }) };
  const signal = options.method ? undefined : AbortSignal.timeout(options.patience ?? 20000);
  const response = await fetch(`/api/v1${path}`, { ...options, headers, signal }).catch(() => {
    throw new Error("The desk cannot be reached.");
  });
  if (response.ok) return response;
  const body = await response.json().catch(() => ({ detail: `The desk answered ${response.status}.` }));
  throw Object.assign(new Error(body.detail), body, { status: response.status });
}

export const get = async (rest) => (await call(dayPath(rest))).json();

export const send = async (path, body) =>
  (await call(path, { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) })).json();

let latest = 0;
export async function refresh() {
  const mine = ++latest;
  const board = await get(["/", "/wall"].includes(location.pathname) ? "board" : "board?shows_advice=false");
  if (mine !== latest) return;
  if (desk.forecast?.day !== board.day) desk.forecast = null;
  desk.board = board;
  desk.onChange();
  updateForecast().catch(() => {});
}

let isAsking = false;
async function updateForecast() {
  if (isAsking || !desk.hasWarnings || !desk.board || desk.forecast?.version === desk.board.version) return;
  isAsking = true;
  try {
    const forecast = await get("forecast");
    if (forecast.day === desk.board.day) desk.forecast = forecast;
    desk.onChange();
  } finally {
    isAsking = false;
  }
}

function tokenDialog() {
  const input = el("input", { type: "password", autocomplete: "off", pattern: "[!-~]+" });
  const keep = () => {
    desk.tokens.setItem("token", input.value);
    closeDialog();
    refresh().catch(() => {});
  };
  openDialog("This desk needs its token", [form(keep, labelled("Token", input), el("button", {}, "Open"))]);
}

export async function poll() {
  try {
    if ((await get("version")) !== desk.board?.version) await refresh();
    byId("offline").hidden = true;
    updateForecast().catch(() => {});
  } catch (error) {
    if (error.status === 401 && !byId("dialog").open) tokenDialog();
    Object.assign(byId("offline"), { textContent: `This screen is out of date. ${error.message}`, hidden: false });
  }
  setTimeout(poll, POLL_MS);
}
