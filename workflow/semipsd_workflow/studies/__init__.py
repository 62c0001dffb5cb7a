"""Measurements of the method itself. docs/studies.md has their results.

A study is a module with three functions:

    trial(index, seed, **data)   rows of results from one independent trial
    checks(trials)               each Check, from all the rows
    draw(figure, trials)         its plot
"""
