"""Inventory models: the policies of one stock point and their steady-state measures."""
