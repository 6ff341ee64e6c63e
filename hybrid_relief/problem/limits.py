"""The largest instances accepted. They lie above real use, and keep memory and start-up time bounded."""

MOST_ROWS = {"nodes": 5_000, "roads": 10_000, "vehicle_types": 20, "fleet": 20_000}
MOST_VEHICLES = 20_000
MOST_CLASSES = 300
MOST_KITS = 1_000_000_000
