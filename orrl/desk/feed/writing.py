"""A message in the default layout, as the demo's theatre system sends it."""

from datetime import datetime

from orrl.desk.feed.segments import escaped


def siu(trigger: str, control_id: str, sent: datetime, case: str, **said: object) -> bytes:
    """`said` has any of the other keys of `Facts`, with times as datetimes."""

    def field(value: object) -> str:
        if isinstance(value, datetime):
            return f"{value:%Y%m%d%H%M%S%z}"
        return "" if value is None else escaped(str(value))

    def given(key: str) -> str:
        return field(said.get(key))

    milestones = {"In Room": given("in_room"), "Out of Room": given("out_of_room")}
    segments = [
        f"MSH|^~\\&|THEATRES|DEMO|ORRL|DESK|{field(sent)}||SIU^{trigger}|{control_id}|P|2.3",
        f"SCH||{field(case)}|||||||{given('minutes')}|M|^^^{given('start')}^^{given('priority')}",
        *(f"OBX|1|DTM|{name}||{time}" for name, time in milestones.items() if time),
        "RGS|1",
        f"AIS|1||{given('procedure_code')}^{given('procedure')}^^{given('service')}",
        f"AIL|1||^{given('room')}",
        f"AIP|1||{given('surgeon')}",
    ]
    return "\r".join(segments).encode()
