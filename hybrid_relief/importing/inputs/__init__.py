"""The inputs of an import other than its roads: the options, sites, fleet and incidents."""
