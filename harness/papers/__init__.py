"""The five papers' experiments, repeated beside proven optima."""
