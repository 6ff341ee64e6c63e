"""The problem itself: instances, plans, the judge and objectives. Imports nothing else of ours."""
