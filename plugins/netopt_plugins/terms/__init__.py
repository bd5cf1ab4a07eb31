"""The limits and costs that come with netopt as plugins, each in one file."""
