// Moving a case by dragging. A case's own dialog does the same by keyboard.
import { desk } from "./api.js";
import { record } from "./entries.js";

// While a case is in the air, the screen is not drawn again.
export const dragging = { case: null, seen: 0 };

export const draggable = (one) => ({
  draggable: true,
  ondragstart(event) {
    Object.assign(dragging, { case: one.case, seen: desk.board.entries });
    event.dataTransfer.setData("text/plain", one.case);
  },
  ondragend: () => (dragging.case = null),
});

// On a room, a case goes last. On another case, it goes before that one.
export const dropsInto = (room, before) => ({
  ondragover(event) {
    if (!dragging.case) return;
    event.preventDefault();
    event.stopPropagation();
    event.currentTarget.classList.add("target");
  },
  ondragleave: (event) => event.currentTarget.classList.remove("target"),
  ondrop(event) {
    event.currentTarget.classList.remove("target");
    event.preventDefault();
    event.stopPropagation();
    if (dragging.case && dragging.case !== before) record({ kind: "moved", case: dragging.case, room, before, seen: dragging.seen });
  },
});

export const movable = (one) => ({
  ...draggable(one),
  ...(one.planned_room && one.urgency === "elective" && dropsInto(one.planned_room, one.case)),
});
