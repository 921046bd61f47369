"""`search` for instances with routes: ruin and recreate, inside a race between sets of DCs."""
