"""The parts of an impact assessment: the levels at which a stress takes its toll, and what it has cost."""
