"""The paper's rules."""
