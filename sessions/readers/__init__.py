"""Reads the tables in a lab's files: instrument exports, delimited text, workbooks, MAT, NPY and TDMS."""

from sessions.readers.formats import SUFFIXES, read_file
from sessions.readers.lab_table import AmbiguousFileError, Column, LabTable, ReadOptions, SweepStep

__all__ = ["SUFFIXES", "AmbiguousFileError", "Column", "LabTable", "ReadOptions", "SweepStep", "read_file"]
