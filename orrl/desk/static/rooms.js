// Each room's timeline, and what to do there.
import { desk, record } from "./api.js";
import { caseNamed, roomDialog, whatIfDialog } from "./dialogs.js";
import { button, byId, clock, el, quiet, roomName } from "./dom.js";

const STATUS = { free: "free", running: "in use", blocked: "needs a bed", closed: "closed", on_break: "on a break", out_of_hours: "out of hours" };

function scale({ rooms, cases, now }) {
  const times = [now, ...rooms.flatMap((room) => [room.opens, room.closes]), ...cases.flatMap((one) => [one.start ?? now, one.end ?? now])];
  // A case carried over from yesterday does not stretch the axis.
  const earliest = Math.min(now, ...rooms.map((room) => room.opens)) - 120;
  const first = Math.floor(Math.max(earliest, Math.min(...times)) / 60) * 60;
  const last = Math.max(...times) + 30;
  const share = (minutes) => `${(100 * minutes) / (last - first)}%`;
  return { first, last, span: (from, to) => ({ left: share(from - first), width: to === undefined ? "" : share(to - from) }) };
}

function track(room, { first, last, span }) {
  const shut = room.is_closed ? [[first, room.opens], [desk.board.now, last]] : [[first, room.opens], [room.closes, last]];
  const bar = (one) =>
    el(
      "div",
      { className: `bar ${one.status} ${one.urgency}`, style: span(one.start, one.end), title: `${one.case}, ${one.type}, setup from ${clock(one.start)}, in the room ${clock(one.in_room)} to ${clock(one.end)}` },
      one.case,
    );
  return el(
    "div",
    { className: "track" },
    [...shut, ...room.breaks].map((hours) => el("div", { className: "shut", style: span(...hours) })),
    desk.board.cases.filter((one) => one.room === room.room).map(bar),
    el("div", { className: "now", style: span(desk.board.now) }),
  );
}

function doing(room) {
  const key = (name) => ({ key: `${room.room}/${name}` });
  const main = (label, event, className = "") => button(label, () => record(event), { className, ...key(label) });
  const more = button("More…", () => roomDialog(room), key("more"));
  const say = (strong, rest, below) => el("p", {}, el("strong", {}, strong), rest, below && quiet(below));
  const advice = room.recommendation;
  const one = caseNamed(room.case ?? advice?.case);
  const about = one && ` ${[one.type, one.surgeon].filter(Boolean).join(", ")}`;
  switch (room.status) {
    case "running":
      return [say(one.case, about, `Since ${clock(one.start)}, expected to end at ${clock(one.end)}`), main("Finish", { kind: "finished", case: one.case }), more];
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
      return [
        one ? say(`Start ${one.case}`, about, advice.reason) : say("Wait", "", advice.reason),
        one && main("Accept", { kind: "started", case: one.case, room: room.room }, "primary"),
        button("Other, what if…", () => whatIfDialog(room), key("what-if")),
      ];
  }
}

export function showRooms() {
  const times = scale(desk.board);
  const hours = [];
  for (let hour = times.first; hour < times.last - 15; hour += times.last - times.first > 900 ? 120 : 60) hours.push(hour);
  byId("axis").replaceChildren(...hours.map((hour) => el("span", { style: times.span(hour) }, clock(hour))));
  byId("rooms").replaceChildren(
    ...desk.board.rooms.map((room) =>
      el(
        "div",
        { className: `room ${room.recommendation?.case ? "advised" : ""}`, role: "group", ariaLabel: roomName(room.room) },
        el("h2", {}, roomName(room.room), el("small", {}, STATUS[room.status] + (room.is_closed && room.case ? ", then closed" : ""))),
        track(room, times),
        el("div", { className: "doing" }, doing(room)),
      ),
    ),
  );
}
