"""An example netopt plugin."""
