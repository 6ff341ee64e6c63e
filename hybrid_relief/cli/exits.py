"""The program's exit codes, by cause."""

RULE_BROKEN, BAD_INPUT, NO_PLAN = 1, 2, 3
INTERRUPTED = 130  # with work left undone
