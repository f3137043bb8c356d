"""Tables drawn at random: plainly, or guided into the tail and weighted back."""
