"""Routes that stand in for the exact law: the corrected law, and simulation."""
