"""After the day: the oracle and its bound, and the exact optimum of tiny days."""
