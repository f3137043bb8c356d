"""Routes that invert the transform of the total score."""
