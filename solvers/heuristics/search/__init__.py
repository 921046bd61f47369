"""`search`: our iterated local search for direct deliveries."""
