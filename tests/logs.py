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
