"""How often a move builds in each special way. The benchmark's ablation sets them to zero in turn."""

HABITS = {
    "relaying": 0.4,  # under a deadline, seek vehicles for a part of a shipment's way
    "escorting": 0.6,  # where security counts, add vehicles that carry no more than R8 asks
    "loyal": 0.5,  # serve the ruined destinations again, in a random order
    "thrifty": 0.25,  # prefer a second trip to a fresh vehicle
}
