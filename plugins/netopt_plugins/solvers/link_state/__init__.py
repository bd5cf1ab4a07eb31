"""Code that both compiled solvers share, to track each link's flow and switch its status."""
