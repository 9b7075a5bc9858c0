"""The checks: one module for each chapter, named like its notebook.

Its ``EXERCISES`` maps each number to an `Exercise`, or to the `answers` of one that needs no more.
"""
