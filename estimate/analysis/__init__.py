"""What is done with fits: diagnostics, comparison, projection, simulation, batches and the papers."""
