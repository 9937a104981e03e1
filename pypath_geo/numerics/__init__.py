"""Machinery without ecology: compiling, vector lanes, threads, random numbers and sparse solvers."""
