"""Made-up case logs whose truth is known."""

import numpy as np
import pandas as pd

# Each room's service, its surgeons with their pace, and its procedures with their usual minutes.
ROOMS = {
    "R1": (
        "General",
        {"Dr Quill": 0.8, "Dr Varga": 1.25},
        {"Hernia repair": 50, "Open colectomy": 110},
    ),
    "R2": ("Ortho", {"Dr Imbert": 1.0}, {"Knee arthroscopy": 45, "Hip replacement": 105}),
    "R3": ("Urology", {"Dr Nakano": 1.0}, {"Cystoscopy": 35, "Open nephrectomy": 120}),
}
ACTUAL = ["In room", "Out of room"]


def made_up_log(days=10, seed=0, cases=4, delay=0, idle_share=0.0, shut=lambda room, day: False):
    """Lists are booked from 08:00, at 75 minutes a case. Turnover takes 20."""
    rng, rows = np.random.default_rng(seed), []
    for day in pd.bdate_range("2025-03-10", periods=days):
        for room, (service, surgeons, procedures) in ROOMS.items():
            surgeon, now = str(rng.choice(list(surgeons))), 480 + delay
            for place in range(0 if shut(room, day) else cases):
                procedure = str(rng.choice(list(procedures)))
                minutes = round(procedures[procedure] * surgeons[surgeon] * rng.lognormal(0, 0.15))
                times = [
                    day + pd.Timedelta(minutes=m) for m in (480 + 95 * place, now, now + minutes)
                ]
                rows.append([f"C{len(rows) + 1001}", room, service, surgeon, procedure, 75, *times])
                now += minutes + 20 + 130 * (rng.random() < idle_share)
    columns = ["Case", "Room", "Service", "Surgeon", "Procedure", "Booked minutes", "Booked start"]
    return pd.DataFrame(rows, columns=[*columns, *ACTUAL])


def minutes_of(log):
    return ((log["Out of room"] - log["In room"]).dt.total_seconds() / 60).tolist()


def last_day(log):
    return log[log["Booked start"].dt.date == log["Booked start"].dt.date.max()]


def untidy_log(days=40, seed=0):
    """As real ones are: R1 has afternoon lists and overlaps, Dr Two alternates between R2 and R3,
    Night is called out at all hours, and R9 is hardly used. No column says what is urgent.
    """
    rng, rows = np.random.default_rng(seed), []

    def run(day, room, surgeon, now, cases):
        for _ in range(cases):
            minutes = round(70 * rng.lognormal(0, 0.4))
            times = (day + pd.Timedelta(minutes=int(at)) for at in (now, now + minutes))
            rows.append([room, surgeon, *times])
            now += minutes + (rng.integers(-8, 20) if room == "R1" else rng.integers(15, 60))

    for number, day in enumerate(pd.bdate_range("2025-03-10", periods=days)):
        run(day, "R1", "Dr Quill", 480 + rng.integers(40) + 300 * (number % 5 == 1), 4)
        for room in ("R2", "R3")[: 1 + number % 2]:
            run(day, room, "Dr Two", 475 + rng.integers(30), 5)
        run(day, "Night", "Dr Varga", rng.integers(540, 800), 2)
        run(day, "Night", "Dr Varga", rng.integers(1170, 1330), 1)
        run(day, "R9", "Dr Rare", 600, 2 * (number in (3, days - 2)))
        run(day + pd.Timedelta("1D"), "Night", "Dr Varga", 120, number % 5 == 4)
    return pd.DataFrame(rows, columns=["Room", "Surgeon", *ACTUAL])


def room_finishes(log):
    """In minutes from midnight, by day and room."""
    days = log["In room"].dt.normalize().rename("day")
    return ((log["Out of room"] - days).dt.total_seconds() / 60).groupby([days, log["Room"]]).max()
