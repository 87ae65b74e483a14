"""Moving estimates as little as possible so that together they meet a constraint."""
