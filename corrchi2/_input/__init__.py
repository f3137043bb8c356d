"""From what users hold to checked arrays.

An argument passes once through `unpack`, `choose` and `doubt`, and `check` leads it
through them. `forms` holds what they hand on.
"""
