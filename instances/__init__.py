"""Data: types, validation, readers, generators and examples."""
