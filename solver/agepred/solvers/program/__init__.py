"""A system as a program for the compiled loops, and the columns that it records as a result."""
