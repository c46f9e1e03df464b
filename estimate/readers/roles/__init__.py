"""From named columns to a stock, an experiment or a life table."""
