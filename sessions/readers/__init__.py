"""Reads the tables in a lab's files: EasyEXPERT exports, delimited text, XLSX, MAT and NPY."""

from sessions.readers.files import SUFFIXES, read_file
from sessions.readers.record import AmbiguousFileError, Block, Column, ReadOptions, Record

__all__ = ["SUFFIXES", "AmbiguousFileError", "Block", "Column", "ReadOptions", "Record", "read_file"]
