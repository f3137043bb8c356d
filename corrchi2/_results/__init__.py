"""The results of the tests, and how they explain themselves."""
