"""What all rule sets share: their interface, the checks that they have in common, and the criteria."""
