// Keeps the screen up to date, and wires the header and the keyboard.
import { call, dayPath, desk, get, post, record, refresh, write } from "./api.js";
import { arrivalDialog, tokenDialog } from "./dialogs.js";
import { byId, clock, el, openDialog, toast } from "./dom.js";
import { showRooms } from "./rooms.js";
import { showSide } from "./side.js";

const POLL_MS = 1000;
const outlook = { version: null, value: null, asking: false };
const lastEntry = () => desk.board.log.findLast((line) => !line.undone_by);

function show() {
  const { board } = desk;
  const focused = document.activeElement?.dataset.key;
  const notice = board.fallback
    ? `${board.fallback}. The desk recommends the most urgent case first.`
    : !board.has_list && !board.cases.length
      ? "No list yet. Load the theatre system's export, or a CSV or xlsx file with the columns case and type. Use case references, not patients' names."
      : board.caution;
  byId("clock").textContent = clock(board.now);
  byId("about").textContent = `Scenario: ${board.scenario}. Policy: ${board.policy}.`;
  if (document.activeElement !== byId("day")) byId("day").value = board.day;
  byId("day").hidden = board.demo;
  byId("demo").hidden = !board.demo;
  byId("load").hidden = board.has_list;
  byId("undo").disabled = !lastEntry();
  const otherDay = desk.day !== "today" && `This screen stays on ${board.day}. Clear the date to follow today.`;
  Object.assign(byId("notice"), { textContent: [otherDay, notice].filter(Boolean).join(" "), hidden: !notice && !otherDay });
  showRooms();
  showSide(outlook.value);
  if (focused) document.querySelector(`[data-key="${CSS.escape(focused)}"]`)?.focus();
}

async function updateOutlook() {
  const { version } = desk.board;
  if (outlook.asking || outlook.version === version) return;
  outlook.asking = true;
  try {
    Object.assign(outlook, { value: (await get("what-if?futures=200")).outlooks[0], version });
    show();
  } finally {
    outlook.asking = false;
  }
}

async function poll() {
  try {
    if ((await get("version")) !== desk.board?.version) await refresh();
    byId("offline").hidden = true;
    if (desk.board) updateOutlook().catch(() => {});
  } catch (error) {
    if (error.status === 401 && !byId("dialog").open) tokenDialog();
    Object.assign(byId("offline"), { textContent: `This screen is out of date. ${error.message}`, hidden: false });
  }
  setTimeout(poll, POLL_MS);
}

async function loadList(file) {
  toast("Planning the list…");
  const { notes } = await (await call(dayPath("list"), { method: "POST", body: file })).json();
  if (notes.length) openDialog("The list is loaded", notes.map((note) => el("p", {}, note)));
  else toast("The list is loaded.");
}

async function exportDay() {
  const href = URL.createObjectURL(await (await call(dayPath("cases.csv"))).blob());
  el("a", { href, download: `cases-${desk.board.day}.csv` }).click();
}

async function acceptAll() {
  for (const { room, recommendation } of desk.board.rooms) {
    if (recommendation?.case) await post({ kind: "started", case: recommendation.case, room });
  }
}

function undo() {
  const line = lastEntry();
  toast(`Undoing: ${line.text}`);
  record({ kind: "undone", entry: line.number });
}

const clicks = {
  advance: () => write(() => call("/demo/advance", { method: "POST" })),
  "accept-all": () => write(acceptAll),
  arrival: arrivalDialog,
  undo,
  load: () => byId("file").click(),
  export: () => write(exportDay),
};
for (const [id, action] of Object.entries(clicks)) byId(id).onclick = () => desk.board && action();

byId("file").onchange = async ({ target }) => {
  await write(() => loadList(target.files[0]));
  target.value = "";
};

byId("day").onchange = ({ target }) => {
  if (target.value && target.value < "2000") return; // the year is still being typed
  desk.day = target.value || "today";
  outlook.value = null;
  history.replaceState(null, "", target.value ? `?day=${target.value}` : "/");
};

document.onkeydown = (event) => {
  if (event.ctrlKey || event.metaKey || event.altKey || event.repeat) return;
  if (byId("dialog").open || event.target.matches("input")) return;
  const room = /^[1-9]$/.test(event.key) && byId("rooms").children[event.key - 1];
  const shortcut = [...document.querySelectorAll("[aria-keyshortcuts]")].find(
    (control) => control.ariaKeyShortcuts === event.key.toLowerCase() && control.offsetParent,
  );
  if (room) room.querySelector("button").focus();
  else shortcut?.click();
  if (room || shortcut) event.preventDefault();
};

desk.onChange = show;
poll();
