"""A state-space model by Laplace's approximation."""
