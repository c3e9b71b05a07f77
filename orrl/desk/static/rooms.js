// Each room's timeline, and what to do there.
import { desk } from "./api.js";
import { openCase } from "./case_dialogs.js";
import { STATUS, about, caseNamed, clock, comingTo, percent, range, roomName } from "./day.js";
import { button, byId, el, quiet } from "./dom.js";
import { dropsInto, movable } from "./dragging.js";
import { record } from "./entries.js";
import { roomDialog, whatIfDialog } from "./room_dialogs.js";

// What a room has done, is doing and is likely to do, each with its times.
function spans(room) {
  const begun = desk.board.cases.filter((one) => one.room === room.room && one.start !== null && one.status !== "waiting");
  const found = begun.map((one) => ({ one, from: one.start, to: one.end ?? desk.board.now }));
  return [...found, ...comingTo(room).map((one) => ({ one, from: one.in_room, to: one.end }))];
}

function scale({ rooms, now }, drawn) {
  const times = [now, ...rooms.flatMap((room) => [room.opens, room.closes]), ...drawn.flatMap(({ from, to }) => [from, to])];
  // A case carried over from yesterday does not stretch the axis.
  const earliest = Math.min(now, ...rooms.map((room) => room.opens)) - 120;
  const first = Math.floor(Math.max(earliest, Math.min(...times)) / 60) * 60;
  const last = Math.max(...times) + 30;
  const share = (minutes) => `${(100 * minutes) / (last - first)}%`;
  return { first, last, span: (from, to) => ({ left: share(from - first), width: to === undefined ? "" : share(to - from) }) };
}

function track(room, drawn, { first, last, span }) {
  const shut = room.is_closed ? [[first, room.opens], [desk.board.now, last]] : [[first, room.opens], [room.closes, last]];
  const bar = ({ one, from, to }) =>
    el(
      "div",
      {
        className: `bar ${one.status} ${one.urgency}`,
        style: span(Math.max(from, first), to),
        title: `${one.case}, ${about(one)}, ${clock(from)} to ${clock(to)}`,
        onclick: () => openCase(one),
        ...(one.status === "waiting" && movable(one)),
      },
      el("bdi", {}, one.case),
    );
  return el(
    "div",
    { className: "track", ariaHidden: "true" },
    [...shut, ...room.breaks].map((hours) => el("div", { className: "shut", style: span(...hours) })),
    drawn.map(bar),
    el("div", { className: "now", style: span(desk.board.now) }),
  );
}

function doing(room) {
  const key = (name) => ({ key: `${room.room}/${name}` });
  const advice = room.recommendation;
  const one = caseNamed(room.case ?? advice?.case);
  const main = (label, event, className = "") => button(label, () => record(event), { className, ...key(`${label}/${one?.case}`) });
  const more = button("More…", () => roomDialog(room), key("more"));
  const say = (strong, rest, below) => el("p", {}, el("strong", {}, strong), rest, " ", below && quiet(below));
  switch (room.status) {
    case "running":
      return [
        say(one.case, ` ${about(one)}`, `${one.is_in_room ? `In since ${clock(one.in_room)}` : `Since ${clock(one.start)}`}, expected to end at ${clock(one.end)}`),
        !one.is_in_room && main("In room", { kind: "in_room", case: one.case }),
        main("Finish", { kind: "finished", case: one.case }),
        more,
      ];
    case "blocked":
      return [say(one.case, " is waiting for a bed"), main("Bed found", { kind: "bed_found", case: one.case }), more];
    case "closed":
      return [say("Closed"), main("Reopen", { kind: "room_reopened", room: room.room })];
    case "on_break": {
      const [, ends] = room.breaks.find(([, until]) => until > desk.board.now);
      return [say("", "", `Its break ends at ${clock(ends)}`), more];
    }
    case "out_of_hours":
      return [say("", "", `Its hours are ${clock(room.opens)} to ${clock(room.closes)}`), more];
    default:
      if (!advice) return [say("Free"), more];
      return [
        one ? say(`Start ${one.case}`, ` ${about(one)}`, advice.reason) : say("Wait", "", advice.reason),
        one && main("Accept", { kind: "started", case: one.case, room: room.room }, "primary"),
        button("Other, what if…", () => whatIfDialog(room), key("what-if")),
      ];
  }
}

function finish(room) {
  const { finish: span, chance_overtime: chance } = room.forecast ?? {};
  if (!span) return null;
  const hasWork = room.case || comingTo(room).length;
  if (!hasWork) return null;
  return el("small", { className: chance >= 0.5 ? "over" : "", title: `Eight times in ten, ${range(span)}` }, `Ends ${clock(span.expected)}, overtime ${percent(chance)}`);
}

// A bar that is too narrow for its reference shows as much of the end as tells all the cases apart.
function shortenReferences() {
  const names = desk.board.cases.map((one) => one.case);
  const length = [3, 4, 5, 6].find((n) => new Set(names.map((name) => name.slice(-n))).size === names.length);
  const clipped = [...byId("rooms").querySelectorAll(".bar")].filter((bar) => bar.scrollWidth > bar.clientWidth);
  for (const bar of length ? clipped : []) {
    bar.firstChild.textContent = bar.textContent.slice(-length);
    bar.style.minWidth = "max-content";
  }
}

export function showRooms() {
  const drawn = desk.board.rooms.map(spans);
  const times = scale(desk.board, drawn.flat());
  const hours = [];
  for (let hour = times.first; hour < times.last - 15; hour += times.last - times.first > 900 ? 120 : 60) hours.push(hour);
  byId("axis").replaceChildren(...hours.map((hour) => el("span", { style: times.span(hour) }, clock(hour))));
  byId("rooms").replaceChildren(
    ...desk.board.rooms.map((room, number) =>
      el(
        "div",
        {
          className: `room ${room.recommendation?.case ? "advised" : ""}`,
          role: "group",
          ariaLabel: roomName(room.room),
          tabIndex: -1,
          key: `room/${room.room}`,
          ...dropsInto(room.room),
        },
        el("h2", {}, roomName(room.room), " ", quiet(STATUS[room.status] + (room.is_closed && room.case ? ", then closed" : "")), " ", finish(room)),
        track(room, drawn[number], times),
        el("div", { className: "doing" }, doing(room)),
      ),
    ),
  );
  shortenReferences();
}
