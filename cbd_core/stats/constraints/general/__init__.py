"""The general constraint, from problem to answer.

matching.py   the problem as a formula, and the steps below in order; start here
formulas.py   typed formulas, as functions
features.py   the averages to match, the allowed region, and the cost of a move
targets.py    what each average should be
solve.py      the choice of route, and the conflict where the targets are impossible
grid.py       the paper's linear program: feasibility, and each unit's side of each jump
blocks.py     a short cut for many units on a line
search.py     local searches, by the steps in refine.py and projection.py
"""
