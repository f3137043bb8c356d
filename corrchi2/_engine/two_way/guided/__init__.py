"""Guided simulation: the tail of a table of any shape, however far out.

Tables are drawn a cell at a time, steered into the tail, and weighted back.
docs/internals/mathematics.md explains it, under "Guided simulation".
"""
