"""Networks beneath the protocols."""
