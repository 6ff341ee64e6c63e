"""The working solution of the search: its arrays, how it is edited, and how it is measured."""
