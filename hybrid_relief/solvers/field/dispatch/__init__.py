"""The solver for instances with items, dates, bays or modes. See docs/dispatch-search.md."""
