"""From a sample to its bins and their counts."""
