"""A result in other programs' formats. A new format is one module and one line in export.py."""
