"""`exact` for instances with routes: branch, cut and price. docs/routing.md has the proofs."""
