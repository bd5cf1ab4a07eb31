"""What the strategies of several methods need to know about a run and its designs."""
