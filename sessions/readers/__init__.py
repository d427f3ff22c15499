"""Reads the tables in a lab's files: EasyEXPERT exports, delimited text, XLSX, MAT and NPY."""

from sessions.readers.formats import SUFFIXES, read_file
from sessions.readers.lab_table import AmbiguousFileError, Column, LabTable, ReadOptions, SweepStep

__all__ = ["SUFFIXES", "AmbiguousFileError", "Column", "LabTable", "ReadOptions", "SweepStep", "read_file"]
