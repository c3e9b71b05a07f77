"""Looking ahead from a live day: what to start, why, the forecast and its remedies."""
