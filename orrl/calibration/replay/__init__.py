"""A log's real days played in the kernel, and what is measured on them."""
