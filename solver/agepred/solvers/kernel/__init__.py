"""The compiled inner loops. Models reach them as data, so they are compiled once for all."""
