"""Branch-and-price for direct deliveries. docs/proofs.md explains why its bounds hold."""
