"""The `commodities` lower bound: a Lagrangian relaxation that traces each junction's water."""
