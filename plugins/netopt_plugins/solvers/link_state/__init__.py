"""Each link's flow and status inside a compiled solver."""
