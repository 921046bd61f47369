"""The one way to show and save tables, notes and figures."""
