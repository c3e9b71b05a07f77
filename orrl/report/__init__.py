"""Self-contained HTML reports. `page` lays out blocks; the other modules make them."""
