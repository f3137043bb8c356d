"""The distribution of a statistic under a multinomial null."""
