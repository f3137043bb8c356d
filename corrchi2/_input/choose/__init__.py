"""Step 2: which columns are labels and which counts, and so which table they hold."""
