"""What runs when: the goals, the tiers of work, and the climb through them."""
