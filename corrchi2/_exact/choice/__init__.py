"""Which routes run, for one null and for a batch of tables."""
