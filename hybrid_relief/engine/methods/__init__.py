"""The hybrid method, and the form that every method has."""
