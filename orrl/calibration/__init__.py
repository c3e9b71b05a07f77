"""From a case log to a scenario, and back to the log's own days for a backtest."""
