"""The ant colony of Ferrer, Ortuño and Tirado (2020). docs/colony.md maps the paper to these modules."""
