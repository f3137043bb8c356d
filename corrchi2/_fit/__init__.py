"""Tests with fitted parameters: a model of the counts, its fit, and a bootstrap.

Bounded parameters are fitted as logs or logits. All draws take their Fisher scoring
steps together, with slopes by differences. With up to three parameters they first do so
on a grid: the model is called only at its nodes, and is taken as log-linear around
each. Only the draws that end near the observed statistic are then fitted on the model
itself. That keeps a model that takes only scalars to some thousands of calls.

A family's fit that only creeps along a ridge, as toward a simpler family, counts as
converged.
"""
