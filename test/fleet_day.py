"""A small fleet's day with a late parcel, a hover, a reload and an idle drone."""

from trips_to_fly import HOME

from fstsp_planner import Delivery, Drone, LocalPoint, load_profile, plan


def parcel(id_, x, y, mass_kg=0.1, **times):
    return Delivery(id_, LocalPoint(x, y), mass_kg, **times)


def fleet_day(**options):
    small, big = load_profile("x500"), load_profile("flycart_30")
    fleet = [
        Drone(name="alpha", profile=small, pad=LocalPoint(20, 0)),
        Drone(name="=big/one", profile=big, pad=LocalPoint(0, -40), available_from_s=400),
        Drone(name="spare", profile=small, pad=LocalPoint(-30, 0), available_from_s=9000),
    ]
    parcels = [
        parcel("urgent", 900, 500, latest_s=60),
        parcel("timed", 800, 600, earliest_s=300, latest_s=360),
        parcel("crate", -300, -500, 20),
        parcel("barrel", 300, -400, 20),
    ]
    site = {"origin": HOME, "depot": LocalPoint(5, 0), "start": "2027-03-01T08:00+01:00"}
    return plan(parcels, fleet=fleet, **site | options)
