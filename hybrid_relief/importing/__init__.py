"""From road maps, site lists and fleet lists to an instance. The rules are in docs/importing.md."""
