"""Knowing what headers and cells mean: words, numbers, dates and times."""
