"""The problem itself: instances, plans, criteria and objectives. It imports nothing else of ours."""
