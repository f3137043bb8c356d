"""How a result explains itself: its summary, its effect size and its plot."""
