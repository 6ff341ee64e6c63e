"""The criteria and objectives that are modelled alike under every rule set."""
