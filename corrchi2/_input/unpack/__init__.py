"""Step 1: each container becomes plain columns, or an array.

Only this folder knows pandas, polars, pyarrow and xarray, and it never imports them.
"""
