"""Markov chains for one model: data − Σ components ~ Whittle(noise model, counts).

`state` holds the residual that all the parts share, `noise` and `component` say what each kind of
part must do, `pilot` gives them their starting values, and `chain` drives them. Each folder is
a noise model or a component.
"""
