"""What one-way and two-way tests share: the problem, the ladder and common routes."""
