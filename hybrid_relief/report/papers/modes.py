"""The words that depend on how a vehicle moves: a lorry drives, a boat sails and an aircraft flies."""

from hybrid_relief.report.papers.language import Language


class ModeWords:
    """The orders of one mode of transport. A mode that is not known here simply goes."""

    def __init__(self, language: Language, mode: str) -> None:
        self._, self._ngettext, self._mode = language.gettext, language.ngettext, mode

    def go_to(self, place: str) -> str:
        match self._mode:
            case "road":
                return self._("Drive to {place}", place=place)
            case "water":
                return self._("Sail to {place}", place=place)
            case "air":
                return self._("Fly to {place}", place=place)
        return self._("Go to {place}", place=place)

    def hours(self, start: str | None, end: str | None) -> str:
        match self._mode:
            case "road":
                return self._("Drive only between {start} and {end}.", start=start, end=end)
            case "water":
                return self._("Sail only between {start} and {end}.", start=start, end=end)
            case "air":
                return self._("Fly only between {start} and {end}.", start=start, end=end)
        return self._("Travel only between {start} and {end}.", start=start, end=end)

    def link(self, name: str) -> str:
        """Return the words for a link that has only an id."""
        return self._("road {id}", id=name) if self._mode == "road" else self._("route {id}", id=name)

    def closed(self, names: str, count: int) -> str:
        ngettext = self._ngettext
        if self._mode == "road":
            return ngettext(
                "Closed, so keep off: road {roads}.",
                "Closed, so keep off: roads {roads}.",
                count,
                roads=names,
            )
        return ngettext("Closed: route {routes}.", "Closed: routes {routes}.", count, routes=names)

    def crew(self) -> str:
        """Return who signs for the load."""
        match self._mode:
            case "water":
                return self._("Boat master")
            case "air":
                return self._("Pilot")
        return self._("Driver")
