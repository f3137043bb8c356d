"""The tests on counts, the choice of method, `ExactNull` and `sample_size`."""
