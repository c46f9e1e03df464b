"""Updating an assessment: repeating its settings on newer data, and explaining how the advice has moved."""
