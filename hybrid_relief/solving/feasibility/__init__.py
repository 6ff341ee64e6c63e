"""Why there is no plan, and the most that can be delivered."""
