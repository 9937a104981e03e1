"""A model as CSV files or the sheets of a workbook, in Rpath's layout or as EwE exports it."""
