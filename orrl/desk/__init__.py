"""The live day: an event log, recommendations from it, and the API and page that serve them."""
