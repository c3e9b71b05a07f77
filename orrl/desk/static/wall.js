// Every room on one screen, to be read from across the room. It changes nothing.
import { call, desk, poll } from "./api.js";
import { STATUS, about, caseNamed, clock, comingTo, roomName, waitingCases } from "./day.js";
import { byId, el } from "./dom.js";

const CARD_SHAPE = 1.5; // its width over its height
const FEED_POLL_MS = 3000;
let unplaced = 0;

// A reference is never cut short. A long one gets smaller type.
const reference = (text, fits) => el("b", { style: { fontSize: `${Math.min(1, fits / text.length)}em` } }, text);

// Nor is a procedure, whose last word may be its side.
const inTwoLines = (text) => el("span", { style: { fontSize: `${Math.min(text.length > 20 ? 0.75 : 1, Math.sqrt(26 / text.length))}em` } }, text);

function card(room) {
  const one = caseNamed(room.case);
  const next = comingTo(room)[0];
  const nextAt = next && (room.recommendation?.case ? "now" : clock(next.in_room));
  const { finish, chance_overtime: chance } = room.forecast ?? {};
  const runsOver = chance >= 0.5 && finish && (one || next);
  const isAwaited = !one && next?.urgency === "emergency";
  const shown = one ?? (isAwaited ? next : null);
  return el(
    "section",
    { className: `card ${room.status} ${shown?.urgency ?? ""}`, ariaLabel: roomName(room.room) },
    el("h2", {}, roomName(room.room)),
    el("p", { className: "main" }, one ? reference(one.case, 9) : isAwaited ? reference(`For ${next.case}`, 9) : reference(STATUS[room.status], 10)),
    el("p", { className: "about" }, shown && inTwoLines(["elective", shown.procedure ?? shown.type].includes(shown.urgency) ? about(shown) : `${shown.urgency}: ${about(shown)}`)),
    el("p", {}, one && (room.status === "blocked" ? "Needs a bed" : `Until ${clock(one.end)}`), runsOver && el("mark", {}, `Ends ${clock(finish.expected)}`)),
    el("p", {}, next && ["Next ", reference(next.case, 8), ` ${nextAt}`]),
  );
}

function show() {
  const { rooms, now, alerts, overruled, emergencies } = desk.board;
  const wall = byId("wall");
  const toCheck = alerts.length + overruled.length;
  byId("emergencies").replaceChildren(...emergencies.slice(0, 2).map(({ text, effect }) => el("p", {}, `${text} ${effect}`)));
  const height = (columns) => Math.min(wall.clientWidth / columns / CARD_SHAPE, wall.clientHeight / Math.ceil(rooms.length / columns));
  const columns = rooms.map((_, n) => n + 1).reduce((best, one) => (height(one) > height(best) ? one : best));
  const urgent = waitingCases().filter((one) => one.urgency !== "elective");
  const waits = urgent.map((one) => `${one.case} (${one.urgency}, ${Math.max(0, Math.round(now - one.due))} min)`);
  byId("clock").textContent = clock(now);
  byId("urgent").textContent = [emergencies.length > 2 && `${emergencies.length - 2} more will be late`, urgent.length && `Waiting: ${waits.join(", ")}`, toCheck && `${toCheck} to check at the desk`, unplaced && `${unplaced} from the feed not placed`].filter(Boolean).join(". ");
  wall.style.gridTemplateColumns = `repeat(${columns}, minmax(0, 1fr))`;
  wall.replaceChildren(...rooms.map(card));
}

desk.onChange = show;
addEventListener("resize", () => desk.board && show());
poll();
setInterval(async () => {
  const status = desk.board && (await call("/feed").then((answer) => answer.json(), () => null));
  if (!status || status.unplaced_count === unplaced) return;
  unplaced = status.unplaced_count;
  show();
}, FEED_POLL_MS);
