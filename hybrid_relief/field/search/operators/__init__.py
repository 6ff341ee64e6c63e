"""The operators that ruin a solution and recreate it."""
