"""An exact best reply without a solver, for up to two zones and two groups of flexible demand.

Once each group's multiplier w of equation (8) is fixed, an hour's price is one of a short list,
and only the sum of the shifts links the hours.
"""
