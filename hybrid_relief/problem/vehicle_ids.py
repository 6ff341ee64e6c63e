"""The ids of a plan's vehicles: their plates where the fleet lists them, and else such as `truck-1`."""

from collections.abc import Collection, Iterator
from itertools import chain, count, islice

from hybrid_relief.problem.instance import Instance


def class_by_plate(instance: Instance) -> dict[str, tuple[str, str]]:
    """Return the (type, depot) of each vehicle that has a plate."""
    return {plate: (group.type, group.depot) for group in instance.fleet for plate in group.ids or ()}


class VehicleIds:
    """Gives out each id once, and none that is `taken`."""

    def __init__(self, instance: Instance, taken: Collection[str] = ()) -> None:
        self._reserved = {*taken, *class_by_plate(instance)}
        self._numbered = {kind.id: self._numbers(kind.id) for kind in instance.vehicle_types}
        self._calendar = instance.calendar
        self._plates = [
            (each, (plate for plate in each.ids or () if plate not in taken)) for each in instance.fleet
        ]

    def take(self, kind: str, depot: str, number: int, free_from: float | None = None) -> list[str]:
        """Return the ids of more vehicles of a class, or of those in it that are first free at a minute.

        Those with plates come first.
        """
        plates = (
            own
            for group, own in self._plates
            if (group.type, group.depot) == (kind, depot)
            and free_from in (None, max(0.0, self._calendar.minute(group.free_from)))
        )
        return list(islice(chain(*plates, self._numbered[kind]), number))

    def _numbers(self, kind: str) -> Iterator[str]:
        return (name for number in count(1) if (name := f"{kind}-{number}") not in self._reserved)
