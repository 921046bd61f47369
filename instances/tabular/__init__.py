"""Instances and solutions as tables: DataFrames, CSV files and workbooks."""
