"""The methods that exist only under the paper's rules, and the hybrid's schedule of models."""
