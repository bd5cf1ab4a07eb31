"""Code that both compiled solvers share, to start links and to switch their statuses."""
