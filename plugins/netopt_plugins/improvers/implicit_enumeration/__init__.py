"""The paper's exact method."""
