"""Readers, under the module names that PyPath scripts import them from."""
