// Reading the board, and saying what is on it.
import { desk } from "./api.js";

export const URGENCIES = ["emergency", "urgent", "elective"];
export const STATUS = { free: "free", running: "in use", blocked: "needs a bed", closed: "closed", on_break: "on a break", out_of_hours: "out of hours" };

// The wall clock, which is not the minutes' own across a change of summer time.
export function clock(minute) {
  const [, shift] = desk.board.clock_shifts.findLast(([from]) => from <= minute) ?? [0, 0];
  const whole = ((Math.floor(minute + shift) % 1440) + 1440) % 1440;
  return [Math.floor(whole / 60), whole % 60].map((part) => String(part).padStart(2, "0")).join(":");
}

export const roomName = (name) => (/^\d+$/.test(name) ? `Room ${name}` : name);
export const percent = (chance) => `${Math.round(100 * chance)}%`;
export const range = ({ low, high }) => `${clock(low)}–${clock(high)}`;
export const surgeonOf = (one) => one.surgeon_name ?? one.surgeon;
export const about = (one) => [one.procedure ?? one.type, surgeonOf(one)].filter(Boolean).join(", ");

export const caseNamed = (name) => desk.board.cases.find((one) => one.case === name);
export const isLikely = (one) => one.forecast?.chance_put_off < 0.5;
export const sending = (one) => (one.send_now ? "now" : one.forecast?.send_at == null ? "" : clock(one.forecast.send_at));

const expected = (one) => one.in_room ?? one.due + 1440;

export const waitingCases = () =>
  desk.board.cases
    .filter((one) => one.status === "waiting")
    .sort((a, b) => URGENCIES.indexOf(a.urgency) - URGENCIES.indexOf(b.urgency) || expected(a) - expected(b) || a.due - b.due);

// The electives on a room's list, in its order.
export const listOf = (name) =>
  desk.board.cases
    .filter((one) => one.status === "waiting" && one.urgency === "elective" && one.planned_room === name)
    .sort((a, b) => a.due - b.due);

// The cases that are likely to be done in a room, in turn.
export const comingTo = (room) => room.coming.map(caseNamed);

export const holdText = (one) => (one.held_until === null ? "on hold" : `on hold until ${clock(one.held_until)}`);
export const pinText = (one) => one.is_pinned && (one.keeps_its_place ? "pinned" : "room fixed");
export const isSurgeonAway = (one) => desk.board.surgeons.some(({ surgeon, is_away: away }) => away && surgeon === one.surgeon);
export const timeAndRange = (span) => `${clock(span.expected)}${span.low < span.high ? ` (${range(span)})` : ""}`;
