"""The hybrid method, and the signature that every method has."""
