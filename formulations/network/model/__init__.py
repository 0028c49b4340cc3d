"""The constraints and objectives of network design."""
