"""The `implicit-enumeration` improver: an exact branch and bound over all designs."""
