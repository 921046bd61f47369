"""Methods that only look for good solutions."""
