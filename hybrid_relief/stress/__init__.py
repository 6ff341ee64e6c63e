"""How a plan fares when roads are blocked and convoys assaulted. The rules are in docs/method.md."""
