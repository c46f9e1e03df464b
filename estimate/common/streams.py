"""The streams of random numbers that one seed gives, so that drawing from one does not move another."""

PROCESS_ERROR_STREAM = 1
FISHING_AND_PRODUCTIVITY_STREAM = 2
OBSERVATION_ERROR_STREAM = 3
