"""The `gradient-enumeration` improver, which switches pipes between their two nearest sizes."""
