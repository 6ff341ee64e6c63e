"""The measurements. Each section runs its trials and returns the text of a page in results/."""
