"""Instances for the report's tests."""

from datetime import datetime

from tests.support import tramp

ODD_NAMES = ["=1+1", "007", "+47 \x1b[2J  _x0041_", "大連ブリッジ  第1丸"]
START = datetime(2027, 3, 1)


def cargo(name, origin, destination, earliest, latest, revenue, **details):
    window = {"earliest_day": earliest, "latest_day": latest}
    return (
        {"id": name, "from": origin, "to": destination, "revenue_usd": revenue} | window | details
    )


def coastal(vessels=("Ørn", "Tern"), scenarios=3, dated=True):
    """At 14 kn the first vessel reaches LONG on day 10.357142857, and must leave at once.

    LOSS never pays. The short spot cargoes' windows overlap.
    """
    ports = {"load_days": 0.5, "discharge_days": 0.25}
    shuttles = [
        cargo(f"SHUTTLE-{n}", *("Santos", "Paranaguá")[:: (-1) ** n], 30, 50, 90_000, **ports)
        for n in range(4)
    ]
    legs = {("Gdańsk", "Santos"): 3480, ("Santos", "Paranaguá"): 165, ("Santos", "Qingdao"): 11200}
    route = {"speeds_kn": [14], "fuel_t_per_nm": [0.05], "fee_usd": 0}
    weights = [2] + [1] * (scenarios - 1)
    return tramp(
        {
            "format": "tramp-instance/2",
            **({"start_date": f"{START:%Y-%m-%d}"} if dated else {}),
            "horizon_days": 90,
            "fuel_usd_per_t": 500,
            "co2_t_per_fuel_t": 3,
            "port_dues_usd": 1000,
            "carbon_tax": [],
            "distances": [
                {"from": a, "to": b, "route": "Cape" if nm > 9000 else "open sea", "nm": nm}
                for (a, b), nm in legs.items()
            ],
            "vessel_types": [
                {"name": "Handy", "ballast_factor": 0.8, "idle_fuel_t_per_day": 1}
                | {"routes": {"open sea": route, "Cape": route}}
            ],
            "vessels": [
                {"name": name, "type": "Handy", "port": "Santos" if n else "Gdańsk"}
                | {"available_day": 20 if n else 0}
                for n, name in enumerate(vessels)
            ],
            "contract_cargoes": [
                cargo("LONG", "Santos", "Qingdao", 5, 15, 900_000, quantity_t=30_000, **ports)
                | {"delivery_latest_day": 3480 / 336 + 0.5 + 11200 / 336},
                cargo("=BACK", "Qingdao", "Santos", 50, 50, 800_000),
                cargo("LOSS", "Santos", "Gdańsk", 60, 70, 10),
            ],
            "scenarios": [
                {"name": f"Market {s + 1}", "probability": weight / sum(weights)}
                | {"spot_cargoes": shuttles[: 4 - s % 3], "fuel_usd_per_t": 500 + 10 * s}
                for s, weight in enumerate(weights)
            ],
        }
    )
