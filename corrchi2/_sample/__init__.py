"""From a raw sample and a distribution to counts, and their test."""
