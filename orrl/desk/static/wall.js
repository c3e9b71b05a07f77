// Every room on one screen, to be read from across the room. It changes nothing.
import { desk, poll } from "./api.js";
import { STATUS, about, caseNamed, clock, comingTo, forecastOf, outlookOf, roomName, waitingCases } from "./day.js";
import { byId, el } from "./dom.js";

const CARD_SHAPE = 1.5; // its width over its height

// A reference is never cut short. A long one gets smaller type.
const reference = (text, fits) => el("b", { style: { fontSize: `${Math.min(1, fits / text.length)}em` } }, text);

function card(room) {
  const one = caseNamed(room.case);
  const next = caseNamed(room.recommendation?.case) ?? comingTo(room.room)[0];
  const nextAt = next && (room.recommendation?.case ? "now" : clock(forecastOf(next).in_room.expected));
  const { finish, chance_overtime: chance } = outlookOf(room) ?? {};
  const runsOver = chance >= 0.5 && finish && (one || next);
  return el(
    "section",
    { className: `card ${room.status} ${one?.urgency ?? ""}`, ariaLabel: roomName(room.room) },
    el("h2", {}, roomName(room.room)),
    el("p", { className: "main" }, one ? reference(one.case, 9) : STATUS[room.status]),
    el("p", { className: "about" }, one && (["elective", one.procedure ?? one.type].includes(one.urgency) ? about(one) : `${one.urgency}: ${about(one)}`)),
    el("p", {}, one && (room.status === "blocked" ? "Needs a bed" : `Until ${clock(one.end)}`), runsOver && el("mark", {}, `Ends ${clock(finish.expected)}`)),
    el("p", {}, next && ["Next ", reference(next.case, 8), ` ${nextAt}`]),
  );
}

function show() {
  const { rooms, now, alerts } = desk.board;
  const wall = byId("wall");
  const height = (columns) => Math.min(wall.clientWidth / columns / CARD_SHAPE, wall.clientHeight / Math.ceil(rooms.length / columns));
  const columns = rooms.map((_, n) => n + 1).reduce((best, one) => (height(one) > height(best) ? one : best));
  const urgent = waitingCases().filter((one) => one.urgency !== "elective");
  const waits = urgent.map((one) => `${one.case} (${one.urgency}, ${Math.max(0, Math.round(now - one.due))} min)`);
  byId("clock").textContent = clock(now);
  byId("urgent").textContent = [urgent.length && `Waiting: ${waits.join(", ")}`, alerts.length && `${alerts.length} to check at the desk`].filter(Boolean).join(". ");
  wall.style.gridTemplateColumns = `repeat(${columns}, minmax(0, 1fr))`;
  wall.replaceChildren(...rooms.map(card));
}

desk.onChange = show;
addEventListener("resize", () => desk.board && show());
poll();
