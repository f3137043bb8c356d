"""Tests over strata, whose statistic is a sum of independent terms."""
