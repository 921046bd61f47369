"""Methods that prove bounds."""
