"""The largest instances accepted. They lie above real use, and keep memory and start-up time bounded."""

# By rule set. Under field rules the search works between sites, so the street map can be far larger.
MOST_ROWS = {
    "paper": {"nodes": 5_000, "roads": 10_000, "vehicle_types": 20, "fleet": 20_000},
    "field": {"nodes": 100_000, "roads": 200_000, "vehicle_types": 20, "fleet": 20_000}
    | {"items": 200, "stock": 20_000, "needs": 30_000},
}
MOST_VEHICLES = 20_000
MOST_CLASSES = 300
MOST_KITS = 1_000_000_000

# Under field rules only
MOST_PLACES = 3_000  # nodes with supply, demand or a hub; the search holds a path for every pair
MOST_LOADS = 20_000  # the amount to deliver, in loads of the largest vehicle
