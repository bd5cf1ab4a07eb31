"""Tree builders."""
