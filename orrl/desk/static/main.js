// Keeps the screen up to date, and wires the header and the keyboard.
import { call, desk, poll } from "./api.js";
import { arrivalDialog } from "./case_dialogs.js";
import { clock } from "./day.js";
import { button, byId, el, openDialog, row, showError } from "./dom.js";
import { dragging } from "./dragging.js";
import { nameDialog, post, undoDialog, whoIsHere, write } from "./entries.js";
import { feed, feedDialog, updateFeed } from "./feed.js";
import { exportDay, loadList } from "./files.js";
import { restoreFocus } from "./focus.js";
import { showNow } from "./now.js";
import { surgeonDialog } from "./room_dialogs.js";
import { showRooms } from "./rooms.js";
import { logDialog, showSide } from "./side.js";

const FEED_POLL_MS = 3000;
const LONGEST_PRESS_MS = 800;
const NO_LIST = "No list yet. Load the theatre system's export, or a CSV or xlsx file with the columns case and type. Use case references, not patients' names.";
let isFirstShowing = true;
let pressedAt = -Infinity;
let retry;

function show() {
  const { board } = desk;
  clearTimeout(retry);
  if (dragging.case || performance.now() - pressedAt < LONGEST_PRESS_MS) return void (retry = setTimeout(show, 100));
  const notice = board.fallback ? `${board.fallback}. The desk recommends the most urgent case first.` : !board.has_list && !board.cases.length && NO_LIST;
  const otherDay = desk.day !== "today" && `This screen stays on ${board.day}. Clear the date to follow today.`;
  byId("clock").textContent = clock(board.now);
  byId("about").textContent = `Scenario: ${board.scenario}. Policy: ${board.policy}. ${board.caution ?? ""}`;
  if (document.activeElement !== byId("day")) byId("day").value = board.day;
  byId("day").hidden = board.demo;
  byId("demo").hidden = !board.demo;
  byId("load").hidden = board.has_list || board.cases.length > 0;
  Object.assign(byId("notice"), { textContent: [otherDay, notice].filter(Boolean).join(" "), hidden: !notice && !otherDay });
  showNow();
  showRooms();
  showSide();
  restoreFocus();
  if (isFirstShowing) {
    isFirstShowing = false;
    updateFeed().catch(() => {});
    if (!whoIsHere()) nameDialog();
  }
}

// A button that is replaced between the press and the click would lose the click.
document.addEventListener("pointerdown", () => (pressedAt = performance.now()));
document.addEventListener("click", () => (pressedAt = -Infinity));

async function acceptAll({ rooms, entries }) {
  for (const { room, recommendation } of rooms) {
    if (recommendation?.case) await post({ kind: "started", case: recommendation.case, room, seen: entries });
  }
}

async function advance() {
  await call("/demo/advance", { method: "POST" });
  if (await (await call("/demo/is-over")).json()) location.assign("/summary");
  else await updateFeed();
}

function menuDialog() {
  const day = desk.day === "today" ? "" : `?day=${encodeURIComponent(desk.day)}`;
  const link = (label, path) => el("a", { href: path + day }, label);
  openDialog("More", [
    row(button(desk.board.has_list ? "Load a revised list" : "Load a list", clicks.load), button("Export the day's cases", () => exportDay().catch((error) => showError(error.message)))),
    row(link("Lists to print", "/lists"), link("Summary of the day", "/summary"), link("Wall view", "/wall"), el("a", { href: "/scorecard" }, "Scorecard")),
    row(button("The whole log", logDialog), button(`Not ${whoIsHere() ?? "named"}? Change the name`, () => nameDialog())),
  ]);
}

const clicks = {
  advance: () => write(advance),
  "accept-all": () => write(() => acceptAll(desk.board)),
  feed: feedDialog,
  arrival: arrivalDialog,
  surgeons: surgeonDialog,
  undo: () => undoDialog(feed.status?.mappings ?? []),
  load: () => byId("file").click(),
  menu: menuDialog,
};
for (const [id, action] of Object.entries(clicks)) byId(id).onclick = () => desk.board && action();

byId("file").onchange = ({ target }) => {
  const [file] = target.files;
  write(() => loadList(file).finally(() => (target.value = "")));
};

byId("day").onchange = ({ target }) => {
  if (target.value && target.value < "2000") return; // the year is still being typed
  desk.day = target.value || "today";
  history.replaceState(null, "", target.value ? `?day=${target.value}` : "/");
};

const goTo = (room) => room?.querySelector("button").focus();

document.onkeydown = (event) => {
  if (event.ctrlKey || event.metaKey || event.altKey || byId("dialog").open || event.target.matches("input")) return;
  const room = event.target.closest(".room");
  const shortcut = [...document.querySelectorAll("[aria-keyshortcuts]")].find(
    (control) => control.ariaKeyShortcuts === event.key.toLowerCase() && control.offsetParent,
  );
  if (/^[1-9]$/.test(event.key)) goTo(byId("rooms").children[event.key - 1]);
  else if (room && event.key === "ArrowDown") goTo(room.nextElementSibling);
  else if (room && event.key === "ArrowUp") goTo(room.previousElementSibling);
  else if (event.key.toLowerCase() === "w") byId("waiting").querySelector("button")?.focus();
  else if (shortcut && !event.repeat) shortcut.click();
  else return;
  event.preventDefault();
};

desk.onChange = show;
addEventListener("resize", () => desk.board && show());
poll();
setInterval(() => desk.board && updateFeed().catch(() => {}), FEED_POLL_MS);
