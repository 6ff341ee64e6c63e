"""The field rules: shuttling, handling time, hubs, weight limits, convoy sizes and driving hours."""
