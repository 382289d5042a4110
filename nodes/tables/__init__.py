"""Columns of numbers as people save them: in text, in workbooks, and in NumPy's, MATLAB's and Parquet's files."""
