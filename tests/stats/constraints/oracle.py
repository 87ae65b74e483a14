"""The paper's linear program over every pair of unit and grid point."""


def least_cost(bayes, grid, functions, targets):
    """It may split a unit between points, so it is a lower bound up to the grid's coarseness."""
    import cvxpy as cp

    costs = ((bayes[:, None, :] - grid[None, :, :]) ** 2).sum(axis=2)
    plan, masses = cp.Variable(costs.shape, nonneg=True), cp.Variable(len(grid))
    rules = [cp.sum(plan, axis=1) == 1 / len(bayes), cp.sum(plan, axis=0) == masses]
    rules += [f(*grid.T) @ masses == target for f, target in zip(functions, targets, strict=True)]
    program = cp.Problem(cp.Minimize(cp.sum(cp.multiply(costs, plan))), rules)
    program.solve(solver="HIGHS")
    assert program.status == cp.OPTIMAL
    return program.value


def squared_bures_wasserstein(first, second):
    from ot import gaussian

    zero = 0 * first[0]
    return gaussian.bures_wasserstein_distance(zero, zero, first, second) ** 2
