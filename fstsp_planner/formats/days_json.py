"""Simulated days as JSON. It is an export, which the planner never reads back."""

from __future__ import annotations

import json
from dataclasses import asdict

from fstsp_planner.model.days import Days

FORMAT_VERSION = 1


def render(days: Days) -> str:
    tree = {
        "format_version": FORMAT_VERSION,
        "start": days.start,
        "orders": len(days.orders),
        "flight_noise": days.noise.flight_fraction,
        "loading_noise_s": days.noise.loading_s,
        "ignore_load": days.ignores_load,
        "on_time_share": days.on_time_share,
        "worst_late_s": days.worst_late_s,
        "mean_wait_s": days.mean_wait_s,
        "p95_wait_s": days.wait_quantile_s(0.95),
        "busy_share": {drone: days.busy_share(drone) for drone in days.drones},
        "chargers_in_use": days.chargers_in_use,
        "charger_busy_share": days.charger_busy_share,
        "runs": [
            {"on_time_share": days.on_time_share_of(day), "end_s": day.end_s} | asdict(day)
            for day in days.runs
        ],
    }
    return json.dumps(tree, indent=1, allow_nan=False) + "\n"
