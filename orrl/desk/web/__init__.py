"""The desk's pages and JSON API, and the server that runs them."""
