"""What the Snakemake workflow adds to the library: the paper, the simulations and the studies.

None of it is public.
"""
