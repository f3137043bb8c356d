"""The arguments of a test together: read, aligned, laid out and checked."""
