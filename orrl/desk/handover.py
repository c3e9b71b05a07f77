"""What a new day takes over from the one before: running cases, and urgent ones still waiting."""

from collections.abc import Iterator

from orrl.desk import events
from orrl.desk.day import DeskDay


def carried_over(yesterday: DeskDay) -> Iterator[events.Event]:
    """Each has an id that makes it count once, even after a restart or an undo."""

    def when(minute: float) -> str:
        # A case can be carried over again and again, but a day reaches back only one day.
        return yesterday.clock.moment(max(minute, yesterday.clock.handover)).isoformat()

    for number, case in enumerate(yesterday.cases.values()):
        kind, key = yesterday.type_names[case.type], f"carried-{yesterday.clock.day}-{number}"
        is_urgent = yesterday.scenario.types[kind].urgency != "elective"
        if not (case.status == "running" or (case.status == "waiting" and is_urgent)):
            continue
        came = when(case.due if case.started is None else min(case.due, case.started))
        yield events.Arrived(kind="arrived", id=f"{key}-a", at=came, case=case.name, type=kind)
        if case.started is not None:
            room, at = yesterday.room_names[case.room], when(case.started)
            yield events.Started(
                kind="started", id=f"{key}-s", at=at, case=case.name, room=room, anyway=True
            )
